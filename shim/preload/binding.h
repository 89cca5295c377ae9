/* Who really provides malloc and the C++ operators in this process. */
#ifndef DANGLE_PRELOAD_BINDING_H
#define DANGLE_PRELOAD_BINDING_H

#include <stdbool.h>

/* False if the program, or a library loaded before us, has a malloc of its own. */
bool binding_malloc_is_ours(void);

/* Whether the program has replaced malloc or any operator new or delete. */
bool binding_operators_are_replaced(void);

/* False if some module may allocate or free C++ objects without our operators. Slow. */
bool binding_operators_are_universal(void);

/* Points libc's own symbols at our functions, for code that looks in libc before it looks at us:
 * RTLD_DEEPBIND plugins, and dlsym on a library's handle. */
void binding_redirect_libc(void);

#endif
