#include "report/memcheck/finding.h"

#include "base/text.h"
#include "report/blame.h"
#include "report/sentence.h"

#include <string.h>

#define BELOW_MAIN "(below main)"

static const struct module *our_library;

void shown_frame_set_library(const struct module *library)
{
    our_library = library;
}

/* Our records do not tell the forms of one function apart, so a rule for any of them matches. */
static void show_call(const char *call, struct shown_frame *frame)
{
    static const struct {
        const char *call, *function, *linker_name, *aliases;
    } calls[] = {
        {"aligned allocation", "memalign", "memalign", "posix_memalign aligned_alloc valloc "},
        {"realloc", "realloc", "realloc", "reallocarray malloc "},
        {"memcpy", "memcpy", "memcpy", "memmove "},
        {"operator new", "operator new(unsigned long)", "_Znwm", "_ZnwmRKSt9nothrow_t "},
        {"operator new[]", "operator new[](unsigned long)", "_Znam", "_ZnamRKSt9nothrow_t "},
        {"aligned operator new", "operator new(unsigned long, std::align_val_t)",
         "_ZnwmSt11align_val_t", "_ZnwmSt11align_val_tRKSt9nothrow_t memalign "},
        {"aligned operator new[]", "operator new[](unsigned long, std::align_val_t)",
         "_ZnamSt11align_val_t", "_ZnamSt11align_val_tRKSt9nothrow_t memalign "},
        {"operator delete", "operator delete(void*)", "_ZdlPv", "_ZdlPvm "},
        {"operator delete[]", "operator delete[](void*)", "_ZdaPv", "_ZdaPvm "},
        {"aligned operator delete", "operator delete(void*, std::align_val_t)",
         "_ZdlPvSt11align_val_t", "_ZdlPvmSt11align_val_t "},
        {"aligned operator delete[]", "operator delete[](void*, std::align_val_t)",
         "_ZdaPvSt11align_val_t", "_ZdaPvmSt11align_val_t "}};
    *frame = (struct shown_frame){.pc = our_library ? our_library->range.start : 0,
                                  .object = our_library ? our_library->path : NULL,
                                  .function = call,
                                  .linker_name = call,
                                  .aliases = "",
                                  .number = 1};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        if (strcmp(call, calls[i].call) == 0) {
            frame->function = calls[i].function;
            frame->linker_name = calls[i].linker_name;
            frame->aliases = calls[i].aliases;
        }
    }
}

bool shown_frame_next(const struct report_stack *stack, struct shown_frame *frame)
{
    if (frame->number == 0 && stack->call) {
        show_call(stack->call, frame);
        return true;
    }
    struct place place = frame->place;
    if (frame->is_last || !place_next(stack, &place))
        return false;
    const struct symbol *symbol = place.symbol;
    const char *name = symbol->linker_name ? symbol->linker_name : symbol->function;
    bool is_below_main = name && starts_with(name, "__libc_start_");
    name = is_below_main ? BELOW_MAIN : name;
    *frame =
        (struct shown_frame){.pc = place.frame->pc,
                             .object = place.frame->module ? place.frame->module->path : NULL,
                             .function = name && starts_with(name, "_Z") ? symbol->function : name,
                             .file = symbol->file,
                             .line = symbol->line,
                             .linker_name = name,
                             .number = frame->number + 1,
                             .place = place,
                             .is_last = is_below_main || (name && strcmp(name, "main") == 0)};
    return true;
}

const char *finding_group_digits(char *buffer, uint64_t number)
{
    struct text text = text_in(buffer, sizeof "18,446,744,073,709,551,615");
    uint64_t unit = 1;
    while (number / unit >= 1000)
        unit *= 1000;
    text_format(&text, "%lu", number / unit);
    while (unit /= 1000)
        text_format(&text, ",%03lu", number / unit % 1000);
    return buffer;
}

static struct text add_remark(struct finding *finding, const struct report_stack *stack)
{
    struct remark *remark = &finding->remarks[finding->remark_count++];
    remark->stack = stack && (stack->depth || stack->call) ? stack : NULL;
    return text_in(remark->text, sizeof remark->text);
}

static void describe_address(struct finding *finding, const struct report *report)
{
    const struct report_block *block = &report->block;
    const struct report_stack *allocation = &report->stacks[ROLE_ALLOCATION];
    bool is_freed = block->freed || report_is(report, ERROR_HEAP_USE_AFTER_FREE);
    struct text text = add_remark(finding, is_freed ? &report->stacks[ROLE_FREE] : allocation);
    uint64_t address = report->address || !block->known ? report->address : block->address;
    uint64_t end = block->address + block->size;
    text_format(&text, "Address 0x%lx is ", address);
    if (!block->known)
        text_format(&text, "%s",
                    is_freed         ? "in a block that was free'd"
                    : report->detail ? "not in a heap block"
                                     : "not stack'd, malloc'd or (recently) free'd");
    else if (address < block->address)
        text_format(&text, "%s bytes before", GROUPED(block->address - address));
    else if (address >= end)
        text_format(&text, "%s bytes after", GROUPED(address - end));
    else
        text_format(&text, "%s bytes inside", GROUPED(address - block->address));
    if (block->known)
        text_format(&text, " a block of size %s %s", GROUPED(block->size),
                    is_freed ? "free'd" : "alloc'd");
    if (is_freed && allocation->depth) {
        text = add_remark(finding, allocation);
        text_format(&text, "Block was alloc'd at");
    }
}

/* Memcheck sees the other functions that we check touch the memory themselves. */
static bool is_system_call(const char *call)
{
    static const char *const parts[] = {"mem",    "str",    "stp",   "wc",   "bcopy", "bzero",
                                        "bcmp",   "index",  "puts",  "fget", "fput",  "fread",
                                        "fwrite", "printf", "alloc", "dg_",  "DG_"};
    for (size_t i = 0; call && i < COUNT_OF(parts); i++)
        if (strstr(call, parts[i]))
            return false;
    return call != NULL;
}

static void name_access(struct finding *finding, const struct report *report, struct text *what)
{
    const char *call = report->stacks[ROLE_USE].call;
    if (call && !report->found_later && is_system_call(call)) {
        call += starts_with(call, "syscall(SYS_") ? strlen("syscall(SYS_") : 0;
        struct text parameter = text_in(finding->parameter, sizeof finding->parameter);
        text_format(&parameter, "%.*s(buf)", (int)strcspn(call, ")"), call);
        text_format(what, "Syscall param %s points to unaddressable byte(s)", finding->parameter);
        finding->class = CLASS_PARAMETER;
        finding->kind = "SyscallParam";
        return;
    }
    bool is_write = report->access == ACCESS_WRITE;
    finding->class = CLASS_ADDRESS;
    finding->kind = is_write ? "InvalidWrite" : "InvalidRead";
    finding->size = call ? 0 : report->access_size;
    text_format(what, "Invalid %s of size %lu", is_write ? "write" : "read",
                max_size(finding->size, 1));
}

static struct text begin(struct finding *finding, const struct report *report)
{
    memset(finding, 0, sizeof *finding);
    finding->stack = blame_main_stack(report);
    finding->thread = max_size(report->stacks[ROLE_USE].thread_number, 1);
    return text_in(finding->what, sizeof finding->what);
}

void finding_of_error(struct finding *finding, enum error_kind kind, const struct report *report)
{
    if (kind == ERROR_MEMORY_LEAK) {
        finding_of_leak(finding, report, 0, 1, 1);
        return;
    }
    struct text what = begin(finding, report);
    finding->class = CLASS_FREE;
    if (kind == ERROR_DOUBLE_FREE || kind == ERROR_BAD_FREE) {
        finding->kind = "InvalidFree";
        text_format(&what, "Invalid free() / delete / delete[] / realloc()");
    } else if (kind == ERROR_ALLOC_DEALLOC_MISMATCH || kind == ERROR_NEW_DELETE_TYPE_MISMATCH) {
        finding->kind = "MismatchedFree";
        text_format(&what, "Mismatched free() / delete / delete []");
    } else {
        name_access(finding, report, &what);
    }
    describe_address(finding, report);
    if (!report->is_crash && (report->found_later || report->detail || report->expression)) {
        struct text sentence = add_remark(finding, NULL);
        sentence_of_error(&sentence, kind, report);
    }
    if (report->next_run) {
        struct text advice = add_remark(finding, NULL);
        text_format(&advice, "To trap it at the access, run it under: dangle %s", report->next_run);
    }
}

const char *finding_leak_words(enum leak_kind kind)
{
    static const char *const words[] = {[LEAK_DEFINITE] = "definitely lost",
                                        [LEAK_INDIRECT] = "indirectly lost",
                                        [LEAK_POSSIBLE] = "possibly lost",
                                        [LEAK_REACHABLE] = "still reachable"};
    return words[kind];
}

void finding_of_leak(struct finding *finding, const struct report *report, uint64_t indirect_bytes,
                     size_t record, size_t record_count)
{
    static const char *const kinds[] = {[LEAK_DEFINITE] = "Leak_DefinitelyLost",
                                        [LEAK_INDIRECT] = "Leak_IndirectlyLost",
                                        [LEAK_POSSIBLE] = "Leak_PossiblyLost",
                                        [LEAK_REACHABLE] = "Leak_StillReachable"};
    struct text what = begin(finding, report);
    finding->class = CLASS_LEAK;
    finding->kind = kinds[report->leak_kind];
    finding->leak_kind = report->leak_kind;
    finding->leaked_bytes = report->leaked_bytes + indirect_bytes;
    finding->leaked_blocks = max_size(report->leaked_blocks, 1);
    finding->stack = &report->stacks[ROLE_ALLOCATION];
    text_format(&what, "%s", GROUPED(finding->leaked_bytes));
    if (indirect_bytes)
        text_format(&what, " (%s direct, %s indirect)", GROUPED(report->leaked_bytes),
                    GROUPED(indirect_bytes));
    text_format(&what, " bytes in %s blocks are %s in loss record %s of %s",
                GROUPED(finding->leaked_blocks), finding_leak_words(report->leak_kind),
                GROUPED(record), GROUPED(record_count));
}
