/* Finds functions in the loader's tables. Unlike dlsym it calls nothing, takes no lock and leaves
 * dlerror alone, so it works in a signal handler and before libc has started. */
#ifndef DANGLE_ELF_LOOKUP_H
#define DANGLE_ELF_LOOKUP_H

#include "base/util.h"

typedef void any_function(void);

enum lookup_scope {
    LOOKUP_NEXT,     /* in the first library after ours that has it */
    LOOKUP_NEXT_OLD, /* the same, in its oldest version */
    LOOKUP_GLIBC     /* past every wrapper */
};

/* It holds no pointer for the loader to relocate: another library's IFUNC resolver may call a
 * function of ours before then. */
struct lookup {
    any_function *found;
    uint8_t scope;
    char name[39];
};

/* Enters a function in a table that the linker gathers. */
#define DECLARE_LOOKUP(variable, name, scope)                                                      \
    static struct lookup variable                                                                  \
        __attribute__((section("lookups"), used, aligned(sizeof(void *)))) = {NULL, scope, name}

#define DECLARE_GLIBC(name) DECLARE_LOOKUP(glibc_##name, #name, LOOKUP_GLIBC)
#define GLIBC(name) ((__typeof__(name) *)lookup_function(&glibc_##name))

/* NULL if nothing that is loaded defines it. */
any_function *lookup_search(const char *name, enum lookup_scope scope);

any_function *lookup_resolve(struct lookup *lookup) __attribute__((cold));

static inline any_function *lookup_function(struct lookup *lookup)
{
    any_function *found = __atomic_load_n(&lookup->found, __ATOMIC_RELAXED);
    return LIKELY(found) ? found : lookup_resolve(lookup);
}

/* Fills in the whole table, which must be done before libc's symbols are pointed at ours. */
void lookup_resolve_all(void);

/* Whether the first library after ours that defines name is glibc. */
bool lookup_is_unwrapped(const char *name);

#endif
