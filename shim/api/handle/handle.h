/* Making a block of the heap, the slow way. */
#ifndef DANGLE_API_HANDLE_HANDLE_H
#define DANGLE_API_HANDLE_HANDLE_H

#include "api/handle/origin.h"

#include <dangle.h>

/* flags has the phase. None, with errno set, on failure. */
dg_handle handle_make(size_t size, size_t alignment, uint32_t flags, const struct origin *origin);

#endif
