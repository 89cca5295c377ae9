#include "intercept/calls/extent.h"

#include "base/sys.h"
#include "elf/lookup.h"
#include "heap/heap.h"

#include <limits.h>
#include <string.h>

/* Nearly every string ends within this many characters. */
#define SHORT_STRING 256

/* So many bytes of a string that is compared are searched for unset ones. */
#define COMPARED_GLANCE 64

DECLARE_GLIBC(memchr);
DECLARE_GLIBC(strlen);
DECLARE_GLIBC(strncasecmp);
DECLARE_GLIBC(strncmp);
DECLARE_GLIBC(strnlen);
DECLARE_GLIBC(wcslen);
DECLARE_GLIBC(wcsncasecmp);
DECLARE_GLIBC(wcsncmp);
DECLARE_GLIBC(wcsnlen);
DECLARE_GLIBC(wmemchr);

void extent_exceeded(const char *name, uword address, size_t size, enum access access)
{
    if (heap_room(address) > 0 || fill_resembles(address) || sys_readable(address))
        misuse_check_range(address, size, access, name, &CALLER_FRAME());
}

size_t extent_length(uword string, size_t limit, size_t unit)
{
    if (unit == NARROW)
        return limit == UNLIMITED ? GLIBC(strlen)((const char *)string)
                                  : GLIBC(strnlen)((const char *)string, limit);
    return limit == UNLIMITED ? GLIBC(wcslen)((const wchar_t *)string)
                              : GLIBC(wcsnlen)((const wchar_t *)string, limit);
}

static size_t characters_in(size_t room, size_t unit)
{
    if (unit == NARROW || room == ROOM_UNKNOWN)
        return room;
    return room / WIDE;
}

/* If the program goes on, the string ends at its first unset character, as in new pages, and the
 * call does not run off the block. Returns whether it does so. */
static bool report_unset(const char *name, uword character, size_t unit, struct error *error)
{
    error->access = ACCESS_READ;
    error->use = event_at(&CALLER_FRAME(), name);
    error_raise(error);
    struct block block;
    heap_peek(character, &block);
    /* The program may have protected the pages of any other. */
    bool can_write = !block.skip_checks && block.size < page_size();
    if (can_write)
        memset((char *)character, 0, unit);
    return can_write;
}

static NOINLINE size_t measure_suspect(const char *name, uword string, size_t length,
                                       bool is_unended, size_t unit)
{
    struct error error = {0};
    uword unset =
        unset_find_in_text((struct range){string, string + length * unit}, is_unended, &error);
    if (unset) {
        size_t set = (unset - string) / unit;
        return report_unset(name, string + set * unit, unit, &error) ? set : length;
    }
    if (is_unended)
        extent_exceeded(name, string, (length + 1) * unit, ACCESS_READ);
    return length;
}

static ALWAYS_INLINE bool may_hold_unset(uword string, size_t size)
{
    if (size > SHORT_STRING && !GLIBC(memchr)((const char *)string, FILL_TAG, size))
        return false;
    return !unset_is_ruled_out((struct range){string, string + size});
}

size_t extent_measure(const char *name, uword string, size_t room, size_t limit, size_t unit)
{
    size_t fitting = characters_in(room, unit);
    size_t length = extent_length(string, min_size(limit, fitting), unit);
    bool is_unended = length == fitting && limit > fitting;
    if (UNLIKELY(is_unended || (room != ROOM_UNKNOWN && may_hold_unset(string, length * unit))))
        return measure_suspect(name, string, length, is_unended, unit);
    return length;
}

void extent_check_overlap(const char *name, struct range written, struct range read, size_t size)
{
    if (max_size(written.start, read.start) >= min_size(written.end, read.end))
        return;
    struct error error = {.kind = ERROR_OVERLAPPING_COPY,
                          .address = written.start,
                          .use = event_at(&CALLER_FRAME(), name),
                          .facts = {.target = written.start,
                                    .source = read.start,
                                    .size = size == UNLIMITED ? 0 : size,
                                    .has_size = size != UNLIMITED}};
    struct block block;
    heap_peek(written.start, &block);
    if (block.state == BLOCK_LIVE)
        diagnose_block(&block, &error);
    error_raise(&error);
}

void extent_check_written(const char *name, uword string, size_t limit, size_t unit)
{
    size_t room = heap_room(string);
    if (limit > characters_in(room, unit))
        extent_check(name, string, (extent_length(string, limit - 1, unit) + 1) * unit,
                     ACCESS_WRITE);
}

static bool differ(uword a, uword b, size_t limit, size_t unit, bool folds_case)
{
    if (unit == NARROW)
        return (folds_case ? GLIBC(strncasecmp) : GLIBC(strncmp))((const char *)a, (const char *)b,
                                                                  limit) != 0;
    return (folds_case ? GLIBC(wcsncasecmp) : GLIBC(wcsncmp))((const wchar_t *)a,
                                                              (const wchar_t *)b, limit) != 0;
}

static NOINLINE void check_suspect_compared(const char *name, struct range text, uword other,
                                            size_t limit, size_t unit, bool folds_case)
{
    /* With a limit the characters need no terminator, and the last few that were set may match the
     * fill by chance. */
    const size_t margin = 3;
    struct error error = {0};
    uword unset = unset_find_in_text(text, false, &error);
    size_t set = (unset - text.start) / unit;
    if (unset && set + margin <= limit && set <= characters_in(heap_room(other), unit) &&
        !differ(text.start, other, set, unit, folds_case))
        report_unset(name, text.start + set * unit, unit, &error);
}

/* Looks only at the start of the string, since a comparison may stop long before its end. */
static ALWAYS_INLINE void check_compared(const char *name, uword string, size_t room, uword other,
                                         size_t limit, size_t unit, bool folds_case)
{
    if (room == ROOM_UNKNOWN)
        return;
    size_t on_page = SMALLEST_PAGE - string % SMALLEST_PAGE;
    size_t glance = characters_in(min_size(min_size(room, on_page), COMPARED_GLANCE), unit);
    if (LIKELY(unset_is_ruled_out((struct range){string, string + glance * unit})))
        return;
    struct range text = {string, string + extent_length(string, glance, unit) * unit};
    if (UNLIKELY(!unset_is_ruled_out(text)))
        check_suspect_compared(name, text, other, limit, unit, folds_case);
}

void extent_check_comparison(const char *name, uword a, uword b, size_t limit, size_t unit,
                             bool folds_case)
{
    if (limit == 0)
        return;
    size_t room_of_a = heap_room(a);
    size_t room_of_b = heap_room(b);
    check_compared(name, a, room_of_a, b, limit, unit, folds_case);
    check_compared(name, b, room_of_b, a, limit, unit, folds_case);
    size_t fitting = characters_in(min_size(room_of_a, room_of_b), unit);
    if (limit <= fitting)
        return;
    uword shorter = room_of_a <= room_of_b ? a : b;
    size_t glance = min_size(fitting, SHORT_STRING);
    if (extent_length(shorter, glance, unit) == glance &&
        !differ(a, b, fitting, unit, folds_case) &&
        extent_length(shorter, fitting, unit) == fitting)
        measure_suspect(name, shorter, fitting, true, unit);
}

static bool is_digit_in(unsigned character, unsigned base)
{
    unsigned letter = (character | ('a' - 'A')) - 'a';
    return (character - '0' < 10 ? character - '0' : letter < 26 ? letter + 10 : base) < base;
}

static unsigned character_at(uword string, size_t index, size_t unit)
{
    return unit == NARROW ? ((const uint8_t *)string)[index] : ((const unsigned *)string)[index];
}

/* Follows the spaces, the sign and the first digits, which any number has in any locale. */
void extent_check_number(const char *name, uword string, int base, size_t unit)
{
    size_t fitting = characters_in(heap_room(string), unit);
    if (fitting == ROOM_UNKNOWN || base < 0 || base == 1)
        return;
    size_t at = 0;
    unsigned next = 0;
    while (at < fitting && ((next = character_at(string, at, unit)) == ' ' || next - '\t' < 5))
        at++;
    at += at < fitting && (next == '-' || next == '+');
    if (base == 0)
        base = at < fitting && character_at(string, at, unit) == '0' ? 8 : 10;
    while (at < fitting && is_digit_in(character_at(string, at, unit), (unsigned)base))
        at++;
    if (at == fitting)
        extent_exceeded(name, string, (fitting + 1) * unit, ACCESS_READ);
    else if (UNLIKELY(character_at(string, at, unit) > SCHAR_MAX))
        extent_measure(name, string, heap_room(string),
                       min_size(fitting, at + 2 * sizeof(uint64_t)), unit);
}

size_t extent_of_search(uword start, uword wanted, size_t limit, size_t unit)
{
    size_t fitting = min_size(limit, characters_in(heap_room(start), unit));
    uword found = unit == NARROW
                      ? (uword)GLIBC(memchr)((const char *)start, (int)wanted, fitting)
                      : (uword)GLIBC(wmemchr)((const wchar_t *)start, (wchar_t)wanted, fitting);
    return found ? (found - start) / unit + 1 : fitting + (fitting < limit);
}
