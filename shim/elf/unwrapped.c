/* What the runtime needs of glibc, reached past any wrapper that the program has. The link sends
 * each call of NAME to __wrap_NAME: see local.mk. */
#include "elf/lookup.h"

#include <dlfcn.h>
#include <pthread.h>

/* These all take at most six integers or pointers, and return at most one. */
typedef long words_function(long a, long b, long c, long d, long e, long f);

#define UNWRAPPED(name)                                                                            \
    DECLARE_GLIBC(name);                                                                           \
    words_function unwrapped_##name __asm__("__wrap_" #name);                                      \
    long unwrapped_##name(long a, long b, long c, long d, long e, long f)                          \
    {                                                                                              \
        return ((words_function *)lookup_function(&glibc_##name))(a, b, c, d, e, f);               \
    }

#include "elf/unwrapped.def"

#if !__GLIBC_PREREQ(2, 34)
/* Without a call to libdl or libpthread, the linker would not ask for them to be loaded. */
static any_function *const anchors[]
    __attribute__((used)) = {(any_function *)dlinfo, (any_function *)pthread_getconcurrency};
#endif
