#include "report/blame.h"

#include "report/short_names.h"

#include <string.h>

enum owner {
    OWNER_NONE,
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

static bool is_runtime_module(const struct module *module)
{
    static const char *const runtimes[] = {"libc.so",   "libm.so",  "ld-linux",   "libstdc++.",
                                           "libc++",    "libgcc_s", "libpthread", "linux-vdso",
                                           "libdangle", NULL};
    return module && starts_with_any(path_tail(module->path), runtimes);
}

static bool is_named(struct place place, const char *function)
{
    return place.symbol->function && strcmp(place.symbol->function, function) == 0;
}

static bool is_outermost(const struct report_stack *stack, struct place place)
{
    return place.frame == &stack->frames[stack->depth - 1];
}

typedef enum owner ranking(const struct report_stack *stack, struct place place);

/* Bug ids depend on this ranking, so it must not change. */
static enum owner owner_for_id(const struct report_stack *stack, struct place place)
{
    static const char *const directories[] = {"/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/", NULL};
    const struct module *module = place.frame->module;
    const char *file = place.symbol->file;
    if (place.symbol->is_tail_call)
        return OWNER_NONE;
    /* A report read from text has no module where it has a file. Distributions build their
     * libraries with relative paths. */
    if (!module) {
        bool own = file && (*file == '/' || place.symbol->source) && !is_system_header(file);
        return own ? OWNER_USER : OWNER_RUNTIME;
    }
    /* An outermost frame without source is _start, unless short text ended the stack at main. */
    bool is_start = is_outermost(stack, place) && (stack->cut || !is_named(place, "main"));
    if (is_runtime_module(module) || (file ? is_system_header(file) : is_start))
        return OWNER_RUNTIME;
    return starts_with_any(module->path, directories) ? OWNER_SYSTEM : OWNER_USER;
}

bool blame_is_library(const struct report_stack *stack, struct place place)
{
    const struct symbol *symbol = place.symbol;
    if (is_runtime_module(place.frame->module))
        return true;
    if (symbol->file)
        return is_system_header(symbol->file);
    if (symbol->function)
        return is_standard_name(symbol->function) || is_named(place, "_start");
    return place.frame->module && is_outermost(stack, place) && stack->cut == CUT_NONE;
}

static enum owner owner_of(const struct report_stack *stack, struct place place)
{
    struct symbol on_stack = *place.symbol;
    on_stack.is_tail_call = false;
    return blame_is_library(stack, place)
               ? OWNER_RUNTIME
               : owner_for_id(stack, (struct place){place.frame, &on_stack});
}

static struct place first_of_highest(const struct report_stack *stack, ranking *rank)
{
    struct place best = {0};
    enum owner highest = OWNER_NONE;
    for (struct place place = {0}; highest < OWNER_USER && place_next(stack, &place);) {
        enum owner owner = rank(stack, place);
        if (owner > highest) {
            best = place;
            highest = owner;
        }
    }
    return best;
}

struct place blame_in_stack(const struct report_stack *stack)
{
    return first_of_highest(stack, owner_of);
}

struct place blame_source_line(const struct report_stack *stack)
{
    for (struct place place = {0}; place_next(stack, &place);)
        if (place.symbol->source && owner_of(stack, place) == OWNER_USER)
            return place;
    return (struct place){0};
}

static bool only_library_follows(const struct report_stack *stack, struct place place)
{
    while (place_next(stack, &place))
        if (owner_of(stack, place) > OWNER_RUNTIME)
            return false;
    return true;
}

unsigned blame_next_shown(const struct report_stack *stack, struct place *place)
{
    if (place->frame && (is_named(*place, "main") || blame_is_library(stack, *place)) &&
        only_library_follows(stack, *place)) {
        struct place next = *place;
        bool ends_folded = owner_of(stack, blame_in_stack(stack)) > OWNER_RUNTIME &&
                           place_next(stack, &next) && blame_is_library(stack, next);
        if (is_named(*place, "main") || ends_folded)
            return 0;
    }
    if (!place_next(stack, place))
        return 0;
    if (!blame_is_library(stack, *place) || only_library_follows(stack, *place))
        return 1;
    unsigned count = 1;
    for (struct place next = *place; place_next(stack, &next) && blame_is_library(stack, next);
         count++)
        *place = next;
    return count;
}

struct place blame_library_call(const struct report_stack *stack, struct place *caller,
                                bool *ran_destructor)
{
    struct place call = {0};
    while (place_next(stack, caller)) {
        char name[SHORT_NAME_SIZE];
        const char *function = caller->symbol->function;
        bool is_destructor = function && strchr(bare_name(name, function), '~');
        if (blame_is_library(stack, *caller))
            call = *caller;
        else if (call.frame || !is_destructor)
            return call;
        *ran_destructor |= is_destructor && !strstr(name, "_Guard");
    }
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
        if (!place.symbol->is_tail_call && is_named(place, function))
            return true;
    return false;
}

/* Bug ids depend on this list, so it must not change. */
static bool has_wrapper_ending(const char *function)
{
    static const char *const endings[] = {"alloc", "Alloc", "free", "Free", "dup"};
    size_t length = strcspn(function, "(");
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        size_t ending = strlen(endings[i]);
        if (length >= ending && memcmp(function + length - ending, endings[i], ending) == 0)
            return true;
    }
    return false;
}

/* Every block of a program may pass through its xmalloc, so that line tells no two bugs apart. */
static bool is_wrapper_for_id(const struct report *report, struct place place)
{
    const char *function = place.symbol->function;
    return function && has_wrapper_ending(function) &&
           !has_function(&report->stacks[ROLE_USE], function);
}

static bool is_wrapper(const struct report *report, struct place place)
{
    const struct symbol *symbol = place.symbol;
    if (!symbol->function || has_function(&report->stacks[ROLE_USE], symbol->function))
        return false;
    /* Without debug information there is only the name to go by. */
    const char *part = symbol->file ? NULL : strstr(symbol->function, "alloc");
    return symbol->is_wrapper || has_wrapper_ending(symbol->function) ||
           (part && part < symbol->function + strcspn(symbol->function, "<("));
}

struct place blame_past_wrappers(const struct report *report, const struct report_stack *stack)
{
    struct place place = blame_in_stack(stack);
    for (struct place caller = place; place.frame && stack != &report->stacks[ROLE_USE] &&
                                      is_wrapper(report, place) && place_next(stack, &caller);)
        if (!blame_is_library(stack, caller))
            place = caller;
    return place;
}

void blame_call_path(struct text *path, const struct report *report)
{
    const struct report_stack *stack = blame_main_stack(report);
    struct place place = blame_in_stack(stack);
    if (!place.frame)
        return;
    /* Text does not tell the user's relative paths from a library's. */
    bool is_relative = !place.frame->module && place.symbol->file && *place.symbol->file != '/';
    enum owner least = is_relative ? OWNER_RUNTIME : owner_of(stack, place);
    const char *separator = CALL_PATH_OPENING;
    do {
        char name[SHORT_NAME_SIZE];
        bool is_last = !place.symbol->file && is_outermost(stack, place) && stack->cut;
        if (blame_is_library(stack, place) || (owner_of(stack, place) < least && !is_last))
            continue;
        if (place.symbol->function)
            text_format(path, "%s%s", separator, bare_name(name, place.symbol->function));
        else if (place.frame->module)
            text_format(path, "%s%s+0x%lx", separator, path_tail(place.frame->module->path),
                        place.frame->offset);
        separator = path->length ? CALL_PATH_ARROW : separator;
    } while (!is_named(place, "main") && place_next(stack, &place));
}

/* Steps from the all-zero place through those that a bug id depends on. */
static bool next_for_id(const struct report *report, const struct report_stack *stack,
                        struct place *place)
{
    if (!place->frame) {
        *place = first_of_highest(stack, owner_for_id);
        for (struct place caller = *place;
             place->frame && is_wrapper_for_id(report, *place) && place_next(stack, &caller);)
            if (!caller.symbol->is_tail_call)
                *place = caller;
        return place->frame != NULL;
    }
    /* What a function returns is its caller's to free, so each path that leaks is a bug. */
    if (report_is(report, ERROR_MEMORY_LEAK) && !report->stacks[ROLE_USE].depth)
        while (place_next(stack, place))
            if (owner_for_id(stack, *place) == OWNER_USER)
                return true;
    return false;
}

static bool is_shown_whole(const struct report_stack *stack, struct place place)
{
    char name[SHORT_NAME_SIZE];
    const struct symbol *symbol = place.symbol;
    if (symbol->function && symbol->file && !is_named(place, short_name(name, symbol->function)))
        return false;
    if (!blame_is_library(stack, place))
        return true;
    for (struct place shown = {0}; blame_next_shown(stack, &shown);)
        if (place_equals(shown, place))
            return true;
    return false;
}

bool blame_needs_full_text(const struct report *report)
{
    for (enum role role = 0; role <= ROLE_ALLOCATION; role++)
        for (struct place place = {0}; next_for_id(report, &report->stacks[role], &place);)
            if (!is_shown_whole(&report->stacks[role], place))
                return true;
    return false;
}

uint64_t blame_signature(const struct report *report)
{
    if (report->bug_id)
        return report->bug_id;
    uint64_t hash = hash_step(hash_string(0, report->kind), report->leak_kind);
    /* Without any stack, only the block tells one piece of damage from another. */
    if (report->found_later && !blame_main_stack(report)->depth)
        hash = hash_step(hash, report->block.address);
    if (report->file)
        hash = hash_step(hash_string(hash, path_tail(report->file)), report->line);
    for (enum role role = 0; role <= ROLE_ALLOCATION; role++) {
        hash = hash_step(hash, role);
        for (struct place place = {0}; next_for_id(report, &report->stacks[role], &place);)
            hash = hash_place(hash, place);
    }
    return hash;
}
