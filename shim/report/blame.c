#include "report/blame.h"

#include "base/text.h"

#include <string.h>

enum owner {
    OWNER_RUNTIME,
    OWNER_SYSTEM,
    OWNER_USER
};

static bool starts_with_any(const char *text, const char *const *prefixes)
{
    for (; *prefixes; prefixes++)
        if (starts_with(text, *prefixes))
            return true;
    return false;
}

static bool is_system_header(const char *file)
{
    static const char *const directories[] = {"/usr/include/", "/usr/lib/gcc/", "/usr/lib/llvm",
                                              "/rustc/", NULL};
    return starts_with_any(file, directories) || strstr(file, "/include/c++/") ||
           is_our_header(file);
}

static enum owner owner_of(const struct report_stack *stack, struct place place)
{
    static const char *const runtimes[] = {"libc.so",   "libm.so",  "ld-linux",   "libstdc++.",
                                           "libc++",    "libgcc_s", "libpthread", "linux-vdso",
                                           "libdangle", NULL};
    static const char *const directories[] = {"/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/", NULL};
    const struct module *module = place.frame->module;
    const char *file = place.symbol->file;
    /* A report read from text has no module where it has a file. Distributions build their
     * libraries with relative paths. */
    if (!module) {
        bool own = file && (*file == '/' || place.symbol->source) && !is_system_header(file);
        return own ? OWNER_USER : OWNER_RUNTIME;
    }
    if (starts_with_any(path_tail(module->path), runtimes))
        return OWNER_RUNTIME;
    /* An outermost frame without source is _start. */
    if (file ? is_system_header(file) : place.frame == &stack->frames[stack->depth - 1])
        return OWNER_RUNTIME;
    return starts_with_any(module->path, directories) ? OWNER_SYSTEM : OWNER_USER;
}

struct place blame_in_stack(const struct report_stack *stack)
{
    struct place best = {0};
    for (struct place place = {0}; place_next(stack, &place);)
        if (!best.frame || owner_of(stack, place) > owner_of(stack, best))
            best = place;
    return best;
}

struct place blame_source_line(const struct report_stack *stack)
{
    for (struct place place = {0}; place_next(stack, &place);)
        if (place.symbol->source && owner_of(stack, place) == OWNER_USER)
            return place;
    return (struct place){0};
}

const struct report_stack *blame_main_stack(const struct report *report)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (report->stacks[role].depth)
            return &report->stacks[role];
    return &report->stacks[ROLE_USE];
}

const char *blame_check_file(const struct report *report)
{
    return report->file && !is_our_header(report->file) ? report->file : NULL;
}

uint64_t hash_string(uint64_t hash, const char *string)
{
    for (; string && *string; string++)
        hash = hash_step(hash, (unsigned char)*string);
    return hash_step(hash, UINT8_MAX + 1);
}

static uint64_t hash_place(uint64_t hash, struct place place)
{
    const struct symbol *symbol = place.symbol;
    if (symbol->file && symbol->line) {
        hash = hash_string(hash_string(hash, symbol->function), path_tail(symbol->file));
        return hash_step(hash, symbol->line);
    }
    /* Generated code has no address that stays the same from run to run. */
    if (!place.frame->module)
        return hash;
    return hash_step(hash_string(hash, path_tail(place.frame->module->path)), place.frame->offset);
}

static bool has_function(const struct report_stack *stack, const char *function)
{
    for (struct place place = {0}; place_next(stack, &place);)
        if (place.symbol->function && strcmp(place.symbol->function, function) == 0)
            return true;
    return false;
}

/* Every block of a program may pass through its xmalloc, so that line tells no two bugs apart. */
static bool is_allocator_wrapper(const struct report *report, const char *function)
{
    static const char *const endings[] = {"alloc", "Alloc", "free", "Free", "dup"};
    if (!function || has_function(&report->stacks[ROLE_USE], function))
        return false;
    size_t length = strcspn(function, "(");
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        size_t ending = strlen(endings[i]);
        if (length >= ending && memcmp(function + length - ending, endings[i], ending) == 0)
            return true;
    }
    return false;
}

struct place blame_past_wrappers(const struct report *report, const struct report_stack *stack)
{
    struct place place = blame_in_stack(stack);
    for (struct place caller = place; place.frame &&
                                      is_allocator_wrapper(report, place.symbol->function) &&
                                      place_next(stack, &caller);)
        place = caller;
    return place;
}

static uint64_t hash_stack(uint64_t hash, const struct report *report,
                           const struct report_stack *stack)
{
    struct place place = blame_past_wrappers(report, stack);
    if (!place.frame)
        return hash;
    hash = hash_place(hash, place);
    /* What a function returns is its caller's to free, so each path that leaks is a bug. */
    if (report_is(report, ERROR_MEMORY_LEAK) && !report->stacks[ROLE_USE].depth)
        while (place_next(stack, &place))
            if (owner_of(stack, place) == OWNER_USER)
                hash = hash_place(hash, place);
    return hash;
}

uint64_t blame_signature(const struct report *report)
{
    uint64_t hash = hash_step(hash_string(0, report->kind), report->leak_kind);
    /* Without any stack, only the block tells one piece of damage from another. */
    if (report->found_later && !blame_main_stack(report)->depth)
        hash = hash_step(hash, report->block.address);
    if (report->file)
        hash = hash_step(hash_string(hash, path_tail(report->file)), report->line);
    for (enum role role = 0; role <= ROLE_ALLOCATION; role++)
        hash = hash_stack(hash_step(hash, role), report, &report->stacks[role]);
    return hash;
}
