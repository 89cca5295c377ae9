/* How much memory a libc function is going to touch, and whether the blocks have that much. Lengths
 * count characters of `unit` bytes. Unlike buffers.h, these read what the function would read. */
#ifndef DANGLE_INTERCEPT_CALLS_EXTENT_H
#define DANGLE_INTERCEPT_CALLS_EXTENT_H

#include "heap/heap.h"
#include "intercept/calls/buffers.h"

#include <wchar.h>

#define NARROW sizeof(char)
#define WIDE sizeof(wchar_t)
#define UNLIMITED SIZE_MAX
#define SMALLEST_PAGE (4 * KIB)

/* Reports, unless the first byte is going to trap and be reported at its instruction. */
void extent_exceeded(const char *name, uword address, size_t size, enum access access)
    __attribute__((cold));

static ALWAYS_INLINE size_t extent_bytes(size_t count, size_t unit)
{
    size_t bytes = 0;
    return __builtin_mul_overflow(count, unit, &bytes) ? SIZE_MAX : bytes;
}

static ALWAYS_INLINE void extent_check(const char *name, uword address, size_t size,
                                       enum access access)
{
    if (UNLIKELY(size > heap_room(address)))
        extent_exceeded(name, address, size, access);
}

/* strnlen or wcsnlen, with no check. */
size_t extent_length(uword string, size_t limit, size_t unit);

/* The same for a string with that much room, whose end must lie within it if the limit does not,
 * and whose characters must have been set. */
size_t extent_measure(const char *name, uword string, size_t room, size_t limit, size_t unit);

static ALWAYS_INLINE void extent_check_string(const char *name, uword string, size_t limit,
                                              size_t unit)
{
    size_t room = heap_room(string);
    if (room != ROOM_UNKNOWN)
        extent_measure(name, string, room, limit, unit);
}

/* Reports a copy whose two ranges overlap. size is the call's argument, or UNLIMITED. */
void extent_check_overlap(const char *name, struct range written, struct range read, size_t size);

/* For a string that has just been written, in at most limit characters. */
void extent_check_written(const char *name, uword string, size_t limit, size_t unit);

/* Each of these follows the function no further than it goes itself. */
void extent_check_comparison(const char *name, uword a, uword b, size_t limit, size_t unit,
                             bool folds_case);
void extent_check_number(const char *name, uword string, int base, size_t unit);

/* Returns how many characters a search for one reads. Past the block's end it assumes one. */
size_t extent_of_search(uword start, uword wanted, size_t limit, size_t unit);

#endif
