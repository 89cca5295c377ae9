/* The mem, str and wcs functions, checked to the byte and then left to the real ones. */
#include "intercept/calls/diversion.h"
#include "intercept/calls/extent.h"

#include <limits.h>
#include <string.h>

#define GLIBC_AS(function, type)                                                                   \
    ((type(*)(uword, uword, uword, uword, uword))lookup_function(&glibc_##function))(a, b, c, d, e)

#define WRAPPER(function, type, shown, width, ...)                                                 \
    DIVERT(function, type, (uword a, uword b, uword c, uword d, uword e))                          \
    {                                                                                              \
        const char *const name = #shown;                                                           \
        __attribute__((unused)) const size_t unit = width;                                         \
        __VA_ARGS__;                                                                               \
    }

#define BEFORE(function, shown, width, ...)                                                        \
    WRAPPER(function, uword, shown, width, __VA_ARGS__; return GLIBC_AS(function, uword))

/* For those whose result is the only cheap way to know how far they went. */
#define AFTER(function, shown, width, ...)                                                         \
    WRAPPER(function, uword, shown, width, uword result = GLIBC_AS(function, uword); __VA_ARGS__;  \
            return result)

#define REAL_NUMBER(function, type, width)                                                         \
    WRAPPER(function, type, function, width, NUMBER(a, 10); return GLIBC_AS(function, type))

#define READS(start, count) extent_check(name, start, extent_bytes(count, unit), ACCESS_READ)
#define WRITES(start, count) extent_check(name, start, extent_bytes(count, unit), ACCESS_WRITE)
#define STRING(string) extent_check_string(name, string, UNLIMITED, unit)
#define PREFIX(string, limit) extent_check_string(name, string, limit, unit)
#define COMPARES(limit, folds) extent_check_comparison(name, a, b, limit, unit, folds)
#define NUMBER(string, base) extent_check_number(name, string, (int)(base), unit)

#define LENGTH(string) extent_measure(name, string, heap_room(string), UNLIMITED, unit)
#define TOKEN (result ? (STRING(b), STRING(result)) : (void)0)

/* A search that returned the place where it stopped, or NULL at the end of the string. */
#define STOPPED(length) (result ? PREFIX(a, (result - a) / unit + (length)) : STRING(a))

/* glibc compares a short run by one masked load, which takes a hundred times as long if the part
 * that is masked off lies in a fence. So it gets a copy of such a run. */
#define MASKED_LOAD 32

static ALWAYS_INLINE uword clear_of_fence(uword start, size_t size, char copy[static MASKED_LOAD])
{
    bool is_at_edge = size <= MASKED_LOAD && (start ^ (start + MASKED_LOAD - 1)) >= SMALLEST_PAGE;
    return UNLIKELY(is_at_edge) && heap_room(start) - size < MASKED_LOAD
               ? (uword)memcpy(copy, (const char *)start, size)
               : start;
}

#define COMPARES_BYTES                                                                             \
    _Alignas(MASKED_LOAD) char copies[2][MASKED_LOAD];                                             \
    READS(a, c);                                                                                   \
    READS(b, c);                                                                                   \
    a = clear_of_fence(a, c, copies[0]);                                                           \
    b = clear_of_fence(b, c, copies[1])

static ALWAYS_INLINE void search(const char *name, uword start, uword wanted, size_t limit,
                                 size_t unit)
{
    size_t room = heap_room(start);
    if (room != ROOM_UNKNOWN && limit > room / unit)
        READS(start, extent_of_search(start, wanted, limit, unit));
}

static ALWAYS_INLINE void copy_until(const char *name, uword to, uword from, uword last,
                                     size_t limit)
{
    const size_t unit = NARROW;
    if (limit > min_size(heap_room(to), heap_room(from))) {
        size_t count = extent_of_search(from, last, limit, unit);
        READS(from, count);
        WRITES(to, count);
    }
}

/* Compilers assign a struct to itself with memcpy, so the very same place is allowed. */
#define COPIES                                                                                     \
    READS(b, c);                                                                                   \
    WRITES(a, c);                                                                                  \
    if (UNLIKELY(diversion_is_strict) && a != b)                                                   \
    extent_check_overlap(name, (struct range){a, a + c * unit}, (struct range){b, b + c * unit}, c)

/* strncpy and the like. */
#define COPIES_PADDED                                                                              \
    PREFIX(b, c);                                                                                  \
    WRITES(a, c);                                                                                  \
    if (UNLIKELY(diversion_is_strict))                                                             \
    check_string_overlap(name, a, b, c, false, unit)

static NOINLINE void check_string_overlap(const char *name, uword to, uword from, size_t limit,
                                          bool appends, size_t unit)
{
    size_t length = extent_length(from, limit, unit);
    size_t read = min_size(length + 1, limit);
    size_t written = appends ? extent_length(to, UNLIMITED, unit) + length + 1 : read;
    extent_check_overlap(name, (struct range){to, to + written * unit},
                         (struct range){from, from + read * unit}, limit);
}

/* Copies at most limit characters and a terminator, to the end of what is there if it appends. */
static ALWAYS_INLINE void copy_string(const char *name, uword to, uword from, size_t limit,
                                      bool appends, size_t unit)
{
    size_t room = heap_room(to);
    if (room == ROOM_UNKNOWN) {
        PREFIX(from, limit);
    } else {
        size_t kept = appends ? extent_measure(name, to, room, UNLIMITED, unit) : 0;
        size_t added = extent_measure(name, from, heap_room(from), limit, unit) + 1;
        if (UNLIKELY(kept + added > room / unit) && !(appends && kept == room / unit))
            extent_exceeded(name, to + kept * unit, added * unit, ACCESS_WRITE);
    }
    if (UNLIKELY(diversion_is_strict))
        check_string_overlap(name, to, from, limit, appends, unit);
}

/* strlcpy and strlcat, which read all of the source. */
static ALWAYS_INLINE void copy_within(const char *name, uword to, uword from, size_t size,
                                      bool appends, size_t unit)
{
    size_t kept = appends ? extent_measure(name, to, heap_room(to), size, unit) : 0;
    size_t added = extent_measure(name, from, heap_room(from), UNLIMITED, unit) + 1;
    WRITES(to, min_size(kept + added, size));
}

/* A conversion that returned its length without the terminator, or -1. */
#define CONVERTED(to, limit)                                                                       \
    (result == (uword)-1 ? (void)0 : WRITES(to, min_size(result + 1, limit)))

#define SOURCE(width)                                                                              \
    if (result != (uword)-1)                                                                       \
    extent_check_string(name, b, a ? c / MB_LEN_MAX : UNLIMITED, width)

#define SINCE(minor, function) SINCE_GLIBC(minor, function);

#define INTEGER(function, width)                                                                   \
    BEFORE(function, function, width, NUMBER(a, c))                                                \
    BEFORE(__isoc23_##function, function, width, NUMBER(a, c))                                     \
    SINCE(38, __isoc23_##function)

#define PLAIN(when, function, width, ...) when(function, function, width, __VA_ARGS__)
#define FORTIFIED(when, function, width, ...)                                                      \
    when(function, function, width, __VA_ARGS__)                                                   \
        when(__##function##_chk, function, width, __VA_ARGS__)
#define DOUBLED(when, function, width, ...)                                                        \
    when(function, function, width, __VA_ARGS__) when(__##function, function, width, __VA_ARGS__)

#include "intercept/calls/strings.def"
