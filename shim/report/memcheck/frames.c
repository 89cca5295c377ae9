#include "report/memcheck/frames.h"

#include "base/text.h"

#include <string.h>

#define BELOW_MAIN "(below main)"
#define HIDDEN_PREFIX "__GI_"
#define ALIGNED_FUNCTIONS "posix_memalign aligned_alloc valloc "

static const struct module *our_library;

void shown_frame_set_library(const struct module *library)
{
    our_library = library;
}

const char *public_name(const char *symbol)
{
    return symbol && starts_with(symbol, HIDDEN_PREFIX) ? symbol + strlen(HIDDEN_PREFIX) : symbol;
}

static bool is_listed(const char *list, const char *name, size_t length)
{
    for (; list && *list; list += strcspn(list, " "), list += *list == ' ')
        if (strcspn(list, " ") == length && memcmp(list, name, length) == 0)
            return true;
    return false;
}

const struct string_function *string_function_named(const char *symbol)
{
    static const struct string_function functions[] = {
        {"memmove", "memcpy mempcpy bcopy ", "*mem*"},
        {"memset", "bzero ", NULL},
        {"bcmp", "memcmp memcmpeq ", "*cmp*"},
        {"index", "strchr ", "*"},
        {"rindex", "strrchr ", NULL},
        {"strcmp", "", "*strcmp*"},
        {"strcpy", "", "*strcpy*"},
#define ALONE(name) {#name, "", NULL}
        // clang-format off
        ALONE(memchr), ALONE(memrchr), ALONE(rawmemchr), ALONE(stpcpy), ALONE(stpncpy),
        ALONE(strcasecmp), ALONE(strcasestr), ALONE(strcat), ALONE(strchrnul), ALONE(strcspn),
        ALONE(strlen), ALONE(strncasecmp), ALONE(strncat), ALONE(strncmp), ALONE(strncpy),
        ALONE(strnlen), ALONE(strpbrk), ALONE(strspn), ALONE(strstr), ALONE(wcschr), ALONE(wcscmp),
        ALONE(wcscpy), ALONE(wcslen), ALONE(wcsncmp), ALONE(wcsnlen), ALONE(wcsrchr),
        ALONE(wmemchr), ALONE(wmemcmp)};
    // clang-format on
    if (!symbol)
        return NULL;
    symbol = public_name(symbol);
    /* Only libc's inner names have a suffix, for the CPU or for _chk and _l. */
    bool is_inner = starts_with(symbol, "__");
    symbol += is_inner ? strspn(symbol, "_") : 0;
    size_t length = strcspn(symbol, is_inner ? "_" : "");
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (is_listed(functions[i].name, symbol, length) ||
            is_listed(functions[i].others, symbol, length))
            return &functions[i];
    return NULL;
}

/* Our records do not tell the forms of one function apart, so a rule for any of them matches. */
static void show_call(const char *call, struct shown_frame *frame)
{
    static const struct {
        const char *call, *function, *linker_name, *aliases, *pattern;
    } calls[] = {
        {"malloc", "malloc", "malloc", "", NULL},
        {"calloc", "calloc", "calloc", "", NULL},
        {"free", "free", "free", "", NULL},
        {"aligned allocation", "memalign", "memalign", ALIGNED_FUNCTIONS, NULL},
        {"realloc", "realloc", "realloc", "reallocarray malloc ", "*alloc"},
        {"operator new", "operator new(unsigned long)", "_Znwm", "_ZnwmRKSt9nothrow_t ", "_Znwm*"},
        {"operator new[]", "operator new[](unsigned long)", "_Znam", "_ZnamRKSt9nothrow_t ",
         "_Znam*"},
        {"aligned operator new", "operator new(unsigned long, std::align_val_t)",
         "_ZnwmSt11align_val_t", "_ZnwmSt11align_val_tRKSt9nothrow_t memalign ", "_Znwm*"},
        {"aligned operator new[]", "operator new[](unsigned long, std::align_val_t)",
         "_ZnamSt11align_val_t", "_ZnamSt11align_val_tRKSt9nothrow_t memalign ", "_Znam*"},
        {"operator delete", "operator delete(void*)", "_ZdlPv", "_ZdlPvm ", "_ZdlPv*"},
        {"operator delete[]", "operator delete[](void*)", "_ZdaPv", "_ZdaPvm ", "_ZdaPv*"},
        {"aligned operator delete", "operator delete(void*, std::align_val_t)",
         "_ZdlPvSt11align_val_t", "_ZdlPvmSt11align_val_t ", "_ZdlPv*"},
        {"aligned operator delete[]", "operator delete[](void*, std::align_val_t)",
         "_ZdaPvSt11align_val_t", "_ZdaPvmSt11align_val_t ", "_ZdaPv*"}};
    const struct string_function *string_function = string_function_named(call);
    call = starts_with(call, "syscall(") ? "syscall" : call;
    *frame = (struct shown_frame){.pc = our_library ? our_library->range.start : 0,
                                  .object = our_library ? our_library->path : NULL,
                                  .function = call,
                                  .linker_name = string_function ? string_function->name : call,
                                  .pattern = string_function ? string_function->pattern : NULL,
                                  .aliases = string_function ? string_function->others : "",
                                  .kind = string_function ? FRAME_PLAIN : FRAME_CHECKED_CALL,
                                  .string_function = string_function,
                                  .is_in_libc = true,
                                  .number = 1};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        if (strcmp(call, calls[i].call) == 0) {
            frame->kind = FRAME_ALLOCATOR;
            frame->function = calls[i].function;
            frame->linker_name = calls[i].linker_name;
            frame->aliases = calls[i].aliases;
            frame->pattern = calls[i].pattern;
        }
    }
}

static bool is_libc(const struct module *module)
{
    const char *name = module ? path_tail(module->path) : "";
    return starts_with(name, "libc.so") || starts_with(name, "libc-2.");
}

/* Whichever form the CPU got and whatever is inlined in it, it is one frame at one address. */
static bool show_string_function(const struct report_stack *stack, struct shown_frame *frame)
{
    if (stack->depth == 0 || !is_libc(stack->frames[0].module))
        return false;
    struct place outermost = {0};
    for (struct place place = {0}; place_next(stack, &place) && place.frame == stack->frames;)
        outermost = place;
    const struct string_function *function =
        outermost.symbol ? string_function_named(outermost.symbol->function) : NULL;
    if (!function)
        return false;
    show_call(function->name, frame);
    frame->place = outermost;
    return true;
}

/* Memcheck's posix_memalign calls its memalign, and its realloc its malloc. Our printf family
 * leaves no frame, and calls libc's twin with a va_list. */
static const char *missing_below(const struct shown_frame *inner)
{
    static const struct {
        const char *part, *names;
    } printers[] = {{"asprintf", "asprintf __asprintf __asprintf_chk ___asprintf "},
                    {"snprintf", "snprintf __snprintf_chk ___snprintf_chk "},
                    {"sprintf", "sprintf __sprintf_chk ___sprintf_chk "},
                    {"dprintf", "dprintf __dprintf_chk "},
                    {"wprintf", "wprintf fwprintf swprintf __wprintf_chk __fwprintf_chk "
                                "__swprintf_chk "},
                    {"printf", "printf fprintf __printf_chk __fprintf_chk "}};
    if (inner->kind == FRAME_ALLOCATOR)
        return strcmp(inner->function, "memalign") == 0  ? ALIGNED_FUNCTIONS
               : strcmp(inner->function, "realloc") == 0 ? "realloc reallocarray "
                                                         : NULL;
    if (inner->kind == FRAME_CHECKED_CALL || !inner->is_in_libc || !inner->linker_name)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(printers); i++)
        if (strstr(inner->linker_name, printers[i].part))
            return printers[i].names;
    return NULL;
}

static bool is_nothrow_new(const char *name)
{
    return name && starts_with(name, "_Zn") && strstr(name, "nothrow_t");
}

bool shown_frame_next(const struct report_stack *stack, struct shown_frame *frame)
{
    if (frame->number == 0 && stack->call && *stack->call) {
        show_call(stack->call, frame);
        return true;
    }
    if (frame->number == 0 && show_string_function(stack, frame))
        return true;
    struct place place = frame->place;
    if (frame->is_last || !place_next(stack, &place))
        return false;
    /* libstdc++'s nothrow forms call ours, where Memcheck replaces both. */
    if (frame->kind == FRAME_ALLOCATOR && is_nothrow_new(place.symbol->linker_name) &&
        !place_next(stack, &place))
        return false;
    const struct symbol *symbol = place.symbol;
    const char *name = public_name(symbol->linker_name ? symbol->linker_name : symbol->function);
    bool is_below_main = name && starts_with(name, "__libc_start_");
    bool is_in_libc = is_libc(place.frame->module);
    name = is_below_main ? BELOW_MAIN : name;
    *frame = (struct shown_frame){
        .pc = place.frame->pc,
        .object = place.frame->module ? place.frame->module->path : NULL,
        .function = name && starts_with(name, "_Z") ? symbol->function : name,
        .file = symbol->file,
        .line = symbol->line,
        .linker_name = name,
        .missing = is_in_libc && frame->kind != FRAME_ALLOCATOR ? NULL : missing_below(frame),
        .is_in_libc = is_in_libc,
        .number = frame->number + 1,
        .place = place,
        .is_last = is_below_main || (name && strcmp(name, "main") == 0)};
    return true;
}
