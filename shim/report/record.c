#include "report/record.h"

#include "base/text.h"

#include <string.h>

const char *error_kind_name(enum error_kind kind)
{
    static const char *const names[] = {
#define X(name, text) text,
        ERROR_KINDS(X)
#undef X
    };
    return names[kind];
}

/* strncasecmp depends on the locale. */
static bool spells(const char *lower_case, const char *text, size_t length)
{
    if (strlen(lower_case) != length)
        return false;
    for (size_t i = 0; i < length; i++)
        if (lower_case[i] != (text[i] >= 'A' && text[i] <= 'Z' ? text[i] - 'A' + 'a' : text[i]))
            return false;
    return true;
}

enum error_kind error_kind_named(const char *name, size_t length)
{
    enum error_kind kind = 0;
    while (kind < ERROR_KIND_COUNT && !spells(error_kind_name(kind), name, length))
        kind++;
    return kind;
}

const char *role_name(enum role role)
{
    static const char *const names[] = {[ROLE_USE] = "access",
                                        [ROLE_FREE] = "free",
                                        [ROLE_ALLOCATION] = "allocation",
                                        [ROLE_PIN] = "pin"};
    return names[role];
}

const char *access_name(enum access access)
{
    static const char *const names[] = {[ACCESS_READ] = "read", [ACCESS_WRITE] = "write"};
    return names[access];
}

const char *cut_name(enum cut cut)
{
    static const char *const names[] = {
        [CUT_AT_DEPTH] = "depth", [CUT_LOST] = "no-unwind-data", [CUT_SAMPLED] = "sampled"};
    return names[cut];
}

const char *leak_kind_word(enum leak_kind kind)
{
    static const char *const words[] = {[LEAK_DEFINITE] = "Direct",
                                        [LEAK_INDIRECT] = "Indirect",
                                        [LEAK_POSSIBLE] = "Possible",
                                        [LEAK_REACHABLE] = "Reachable"};
    return words[kind];
}

bool stack_is_known(const struct report_stack *stack)
{
    return stack->depth || stack->call || stack->thread_number;
}

static bool step(const struct report_stack *stack, struct place *place)
{
    static const struct symbol unknown;
    if (place->frame && place->symbol->inlined_into) {
        place->symbol = place->symbol->inlined_into;
        return true;
    }
    size_t index = place->frame ? (size_t)(place->frame - stack->frames) + 1 : 0;
    if (index >= stack->depth)
        return false;
    place->frame = &stack->frames[index];
    place->symbol = place->frame->symbol ? place->frame->symbol : &unknown;
    return true;
}

/* The inline functions of <dangle.h> are compiled into the program, but are our frames. */
static bool is_from_our_header(const struct symbol *symbol)
{
    return symbol->function && starts_with(symbol->function, "dg_") && symbol->file &&
           strstr(symbol->file, "include/dangle");
}

bool place_next(const struct report_stack *stack, struct place *place)
{
    while (step(stack, place))
        if (!is_from_our_header(place->symbol))
            return true;
    return false;
}

bool is_our_header(const char *path)
{
    static const char *const parts[] = {
        "/dangle/reference.hpp", "/dangle/owners.hpp", "/dangle/make.hpp", "/dangle/ptr.hpp",
        "/dangle/handle.h",      "/dangle/plain.h",    "/dangle/type.h"};
    bool is_ours = strcmp(path_tail(path), "dangle.hpp") == 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        is_ours |= strstr(path, parts[i]) != NULL;
    return is_ours;
}

const char *path_tail(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}
