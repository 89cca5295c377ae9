#include "intercept/calls/extent.h"

#include "base/sys.h"
#include "elf/lookup.h"
#include "heap/heap.h"

#include <string.h>

/* Nearly every string ends within this many characters. */
#define SHORT_STRING 256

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
    if (heap_room(address) > 0 || sys_readable(address))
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

size_t extent_measure(const char *name, uword string, size_t room, size_t limit, size_t unit)
{
    size_t fitting = characters_in(room, unit);
    size_t length = extent_length(string, min_size(limit, fitting), unit);
    if (UNLIKELY(length == fitting && limit > fitting))
        extent_exceeded(name, string, (length + 1) * unit, ACCESS_READ);
    return length;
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

void extent_check_comparison(const char *name, uword a, uword b, size_t limit, size_t unit,
                             bool folds_case)
{
    size_t room_of_a = heap_room(a);
    size_t room_of_b = heap_room(b);
    size_t fitting = characters_in(min_size(room_of_a, room_of_b), unit);
    if (limit <= fitting)
        return;
    uword shorter = room_of_a <= room_of_b ? a : b;
    size_t glance = min_size(fitting, SHORT_STRING);
    if (extent_length(shorter, glance, unit) == glance &&
        !differ(a, b, fitting, unit, folds_case) &&
        extent_length(shorter, fitting, unit) == fitting)
        extent_exceeded(name, shorter, (fitting + 1) * unit, ACCESS_READ);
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
}

size_t extent_of_search(uword start, uword wanted, size_t limit, size_t unit)
{
    size_t fitting = min_size(limit, characters_in(heap_room(start), unit));
    uword found = unit == NARROW
                      ? (uword)GLIBC(memchr)((const char *)start, (int)wanted, fitting)
                      : (uword)GLIBC(wmemchr)((const wchar_t *)start, (wchar_t)wanted, fitting);
    return found ? (found - start) / unit + 1 : fitting + (fitting < limit);
}
