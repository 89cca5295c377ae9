/* How far a pointer may be followed, for the checked libc and system calls. */
#ifndef DANGLE_HEAP_BOUNDS_H
#define DANGLE_HEAP_BOUNDS_H

#include "base/util.h"

#define ROOM_UNKNOWN SIZE_MAX

/* The bytes from address to the end of its live block. 0 in a freed block, between blocks, or for
 * poison; ROOM_UNKNOWN outside the heap. Takes no lock and makes no system call for a live block.
 */
size_t heap_room(uintptr_t address);

#endif
