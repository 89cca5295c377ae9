/* Runs of pages for the program's data. Sizes need not be whole pages. */
#ifndef DANGLE_API_HANDLE_RESERVATION_H
#define DANGLE_API_HANDLE_RESERVATION_H

#include "base/memory.h"

/* Zeroed. 0 on failure. */
uintptr_t extent_map(size_t size, size_t alignment);
void extent_unmap(uintptr_t address, size_t size);

/* Added bytes are zero, and the result is aligned to a page. On failure, 0 and nothing changes. */
uintptr_t extent_resize(uintptr_t address, size_t size, size_t new_size);

/* Gives back the pages that lie wholly in range. Returns how many bytes were in memory. */
size_t extent_discard(struct range range);

#endif
