/* Finds glibc's own functions, past any wrapper, and those of other libraries. */
#ifndef DANGLE_ELF_LOOKUP_H
#define DANGLE_ELF_LOOKUP_H

#include "base/util.h"

typedef void any_function(void);

enum lookup_version {
    LOOKUP_NEWEST,
    LOOKUP_OLDEST
};

/* It holds no pointer for the loader to relocate: another library's IFUNC resolver may call a
 * function of ours before then. */
struct lookup {
    any_function *found;
    uint8_t version;
    char name[39];
};

/* Enters a function in a table that the linker gathers. */
#define DECLARE_LOOKUP(variable, name, version)                                                    \
    static struct lookup variable                                                                  \
        __attribute__((section("lookups"), used, aligned(sizeof(void *)))) = {NULL, version, name}

/* GLIBC(name) is NULL if this glibc lacks it. Safe in a signal handler or a vfork child. */
#define DECLARE_GLIBC(name) DECLARE_LOOKUP(glibc_##name, #name, LOOKUP_NEWEST)
#define GLIBC(name) ((__typeof__(name) *)lookup_function(&glibc_##name))

any_function *lookup_resolve(struct lookup *lookup) __attribute__((cold));

static inline any_function *lookup_function(struct lookup *lookup)
{
    any_function *found = __atomic_load_n(&lookup->found, __ATOMIC_RELAXED);
    return LIKELY(found) ? found : lookup_resolve(lookup);
}

/* Fills in the whole table, which must be done before libc's symbols are pointed at ours. */
void lookup_resolve_all(void);

/* The first definition in any module but ours, and in one after ours; or 0. These take the loader's
 * lock. */
uintptr_t lookup_elsewhere(const char *name);
uintptr_t lookup_after_ours(const char *name);

#endif
