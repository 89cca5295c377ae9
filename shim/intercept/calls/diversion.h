/* Checks that step aside in mode=sample, where a call then costs one jump more than without us. */
#ifndef DANGLE_INTERCEPT_CALLS_DIVERSION_H
#define DANGLE_INTERCEPT_CALLS_DIVERSION_H

#include "arch/linkage.h"
#include "intercept/export.h"

struct diversion {
    any_function *target;
    struct lookup *real;
};

extern bool diversion_is_sampling __attribute__((visibility("hidden")));

/* The option strict_calls. These functions may run before the options can be read. */
extern bool diversion_is_strict __attribute__((visibility("hidden")));

/* Exports name. The body that follows is what it does in the other modes. */
#define DIVERT(name, type, parameters)                                                             \
    DECLARE_GLIBC(name);                                                                           \
    static struct diversion diversion_##name                                                       \
        __attribute__((section("diversions"), used, aligned(sizeof(void *)))) = {NULL,             \
                                                                                 &glibc_##name};   \
    CPU_DEFINE_JUMP(name, diversion_##name, checked_##name);                                       \
    __attribute__((used)) static type checked_##name parameters

/* The same for one that never steps aside. */
#define REPLACE(name, type, parameters)                                                            \
    DECLARE_GLIBC(name);                                                                           \
    EXPORT_ALIAS(name, checked_##name);                                                            \
    __attribute__((used)) static type checked_##name parameters

#endif
