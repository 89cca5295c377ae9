/* Assumed: the loader calls calloc after it has mapped a library and before it binds any of its
 * symbols, with its lock held. It asks for a link map by the byte, and for a table of versions by
 * the entry. No public interface gives that moment to a preloaded library: a wrapper of dlopen
 * would come too early or too late, and would spoil the search of its caller's run path.
 *
 * If not: a plugin's own operator new loses to ours, and the heap of a dlmopen namespace is not
 * checked. Other callocs of the loader's do no harm: its list shows when a library is half loaded.
 */
#ifndef DANGLE_QUIRKS_LOADER_CALLOCS_H
#define DANGLE_QUIRKS_LOADER_CALLOCS_H

#include "base/memory.h"

#define LINK_MAP_ELEMENT 1
#define VERSION_ELEMENT 24

extern HIDDEN struct range loader_code;

void loader_callocs_start(void);

/* Call first in calloc, with its return address and its second argument. */
static inline bool loader_calloc_is_for_a_library(uintptr_t caller, size_t element_size)
{
    return UNLIKELY(range_contains(loader_code, caller)) &&
           (element_size == LINK_MAP_ELEMENT || element_size == VERSION_ELEMENT);
}

#endif
