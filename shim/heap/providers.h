/* Who really provides malloc and the C++ operators in this process. */
#ifndef DANGLE_HEAP_PROVIDERS_H
#define DANGLE_HEAP_PROVIDERS_H

#include "elf/dynamic.h"

/* False if the program, or a library loaded before us, has a malloc of its own. */
bool providers_malloc_is_ours(void);

/* Whether that malloc can find another, and seems to have no memory of its own. */
bool providers_malloc_seems_a_wrapper(void);

bool providers_is_operator(const char *name);

/* Whether a module other than a C++ runtime exports one of the operators that we do. */
bool providers_has_own_operators(const struct dynamic *module, const struct dynamic *ours);

/* Whether the program has replaced malloc or any operator new or delete. */
bool providers_operators_are_replaced(void);

/* False if some module may allocate or free C++ objects without our operators. Slow. */
bool providers_operators_are_universal(void);

/* Makes that false for good. */
void providers_note_bypass(void);

/* Whether a call of malloc or free at pc may be a module's own hidden operator at work. With
 * 0, whether any may. Slow. */
bool providers_may_be_operator(uintptr_t pc);

#endif
