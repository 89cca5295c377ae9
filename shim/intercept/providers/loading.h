/* Sees each library after the loader has mapped it and before any of its symbols are bound. A
 * wrapper of dlopen could not, and would spoil the search of its caller's run path. But the loader
 * calls calloc at just those moments. */
#ifndef DANGLE_INTERCEPT_PROVIDERS_LOADING_H
#define DANGLE_INTERCEPT_PROVIDERS_LOADING_H

#include "base/memory.h"

extern struct range loading_loader;
void loading_look(size_t element_size);

/* Call first in calloc, with its return address and its second argument. */
static inline void loading_notice_calloc(uintptr_t caller, size_t element_size)
{
    if (UNLIKELY(range_contains(loading_loader, caller)))
        loading_look(element_size);
}

#endif
