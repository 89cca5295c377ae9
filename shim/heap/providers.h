/* Who really provides malloc and the C++ operators in this process. */
#ifndef DANGLE_HEAP_PROVIDERS_H
#define DANGLE_HEAP_PROVIDERS_H

#include <stdbool.h>

/* False if the program, or a library loaded before us, has a malloc of its own. */
bool providers_malloc_is_ours(void);

/* Whether the program has replaced malloc or any operator new or delete. */
bool providers_operators_are_replaced(void);

/* False if some module may allocate or free C++ objects without our operators. Slow. */
bool providers_operators_are_universal(void);

#endif
