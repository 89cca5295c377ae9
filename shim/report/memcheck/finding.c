#include "report/memcheck/finding.h"

#include "base/text.h"
#include "report/blame.h"
#include "report/memcheck/frames.h"
#include "report/sentence.h"

#include <string.h>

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

/* Memcheck's names for these are those of 32-bit x86, on every CPU. */
static bool is_socket_call(const char *call)
{
    static const char *const starts[] = {"accept",   "bind",   "connect", "getpeername", "getsock",
                                         "recvfrom", "sendto", "setsock", "socketpair"};
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (starts_with(call, starts[i]))
            return true;
    return false;
}

/* False if the call is no system call. */
static bool name_parameter(struct finding *finding, const struct report *report,
                           const char *complaint, struct text *what)
{
    const struct call_facts *facts = &report->facts;
    const char *call = facts->system_call ? facts->system_call : report->stacks[ROLE_USE].call;
    if (report->found_later || (!facts->system_call && !is_system_call(call)))
        return false;
    call += starts_with(call, "syscall(SYS_") ? strlen("syscall(SYS_") : 0;
    struct text parameter = text_in(finding->parameter, sizeof finding->parameter);
    call = starts_with(call, "accept4") ? "accept" : call;
    text_format(&parameter, "%s%.*s", is_socket_call(call) ? "socketcall." : "",
                (int)strcspn(call, ")"), call);
    text_format(&parameter, facts->parameter ? "(%s)" : "%s",
                facts->parameter ? facts->parameter : UNKNOWN_PARAMETER);
    text_format(what, "Syscall param %s %s byte(s)", finding->parameter, complaint);
    finding->knows_parameter = facts->parameter != NULL;
    finding->class = CLASS_PARAMETER;
    finding->kind = "SyscallParam";
    return true;
}

/* Memcheck's string functions go byte by byte, but it moves and sets memory in words if it can. */
static uint64_t access_size_of(const struct report *report)
{
    const struct report_stack *use = &report->stacks[ROLE_USE];
    struct shown_frame first = {0};
    if (use->call)
        return 0;
    if (!shown_frame_next(use, &first) || !first.string_function)
        return report->access_size;
    bool is_move = strcmp(first.linker_name, "memmove") == 0;
    if ((is_move || strcmp(first.linker_name, "memset") == 0) &&
        report->access_size >= sizeof(uintptr_t))
        return sizeof(uintptr_t);
    if (is_move && report->access_size >= sizeof(short))
        return sizeof(short);
    return *first.linker_name == 'w' ? sizeof(wchar_t) : 1;
}

static void name_access(struct finding *finding, const struct report *report, struct text *what)
{
    if (name_parameter(finding, report, "points to unaddressable", what))
        return;
    bool is_write = report->access == ACCESS_WRITE;
    finding->class = CLASS_ADDRESS;
    finding->kind = is_write ? "InvalidWrite" : "InvalidRead";
    finding->size = access_size_of(report);
    text_format(what, "Invalid %s of size %lu", is_write ? "write" : "read",
                max_size(finding->size, 1));
}

static void name_unset_value(struct finding *finding, const struct report *report,
                             struct text *what)
{
    enum unset_use use = report->facts.unset_use;
    bool is_data = use == UNSET_SENT || use == UNSET_IN_TEXT;
    if ((is_data || use == UNSET_PASSED) &&
        name_parameter(finding, report,
                       is_data ? "points to uninitialised" : "contains uninitialised", what)) {
        if (is_data && report->block.known &&
            report->address - report->block.address < report->block.size)
            describe_address(finding, report);
    } else if (is_data || use == UNSET_FREED) {
        finding->class = CLASS_CONDITION;
        finding->kind = "UninitCondition";
        text_format(what, "Conditional jump or move depends on uninitialised value(s)");
    } else {
        finding->class = CLASS_VALUE;
        finding->kind = "UninitValue";
        finding->size = sizeof(uintptr_t);
        text_format(what, "Use of uninitialised value of size %lu", finding->size);
    }
    struct text origin = add_remark(finding, &report->stacks[ROLE_ALLOCATION]);
    text_format(&origin, "Uninitialised value was created by a heap allocation");
}

static const char *function_called(const struct report *report)
{
    const char *call = report->stacks[ROLE_USE].call;
    return call ? call : "???";
}

static void name_overlap(struct finding *finding, const struct report *report, struct text *what)
{
    const struct call_facts *facts = &report->facts;
    finding->class = CLASS_OVERLAP;
    finding->kind = "Overlap";
    text_format(what, "Source and destination overlap in %s(0x%lx, 0x%lx", function_called(report),
                facts->target, facts->source);
    if (facts->has_size)
        text_format(what, ", %lu", facts->size);
    text_format(what, ")");
}

static void name_negative_size(struct finding *finding, const struct report *report,
                               struct text *what)
{
    const char *call = function_called(report);
    const char *function = strstr(call, "new[]")     ? "__builtin_vec_new"
                           : strstr(call, "new")     ? "__builtin_new"
                           : strstr(call, "aligned") ? "memalign"
                                                     : call;
    const char *argument = report->facts.parameter ? report->facts.parameter : "size";
    struct text parameter = text_in(finding->parameter, sizeof finding->parameter);
    text_format(&parameter, "%s(%s)", function, argument);
    finding->class = CLASS_FISHY;
    finding->kind = "FishyValue";
    text_format(what, "Argument '%s' of function %s has a fishy (possibly negative) value: %ld",
                argument, function, (long)report->facts.size);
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
    void (*name)(struct finding *, const struct report *, struct text *) =
        kind == ERROR_HEAP_USE_OF_UNSET_VALUE ? name_unset_value
        : kind == ERROR_OVERLAPPING_COPY      ? name_overlap
        : kind == ERROR_NEGATIVE_SIZE         ? name_negative_size
                                              : NULL;
    if (name) {
        name(finding, report, &what);
        return;
    }
    finding->class = CLASS_FREE;
    if (kind == ERROR_REALLOC_TO_ZERO) {
        finding->class = CLASS_REALLOC_ZERO;
        finding->kind = "ReallocSizeZero";
        text_format(&what, "realloc() with size 0");
    } else if (kind == ERROR_DOUBLE_FREE || kind == ERROR_BAD_FREE) {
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
