/* Replacements that can step aside, so that a call costs one jump more than it does without us. */
#ifndef DANGLE_INTERCEPT_CALLS_DIVERSION_H
#define DANGLE_INTERCEPT_CALLS_DIVERSION_H

#include "arch/linkage.h"
#include "intercept/next_symbol.h"

enum {
    DIVERT_IF_SAMPLING = 1,
    /* For a variadic function, whose arguments ours could not pass to another library's wrapper. */
    DIVERT_IF_WRAPPED = 2
};

struct diversion {
    any_function *target;
    struct lookup *next;
    unsigned conditions;
};

extern bool diversion_is_sampling __attribute__((visibility("hidden")));

/* Exports name. The body that follows is what it does unless one of the conditions holds. */
#define DIVERT(name, conditions, type, parameters)                                                 \
    DECLARE_NEXT(name);                                                                            \
    static struct diversion diversion_##name __attribute__((                                       \
        section("diversions"), used, aligned(sizeof(void *)))) = {NULL, &next_##name, conditions}; \
    CPU_DEFINE_JUMP(name, diversion_##name, checked_##name);                                       \
    __attribute__((used)) static type checked_##name parameters

#endif
