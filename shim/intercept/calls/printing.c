/* The printf family: what the format reads, and whether the output fits in its block. */
#include "intercept/calls/diversion.h"
#include "intercept/calls/extent.h"
#include "intercept/calls/printf_format.h"

#include <errno.h>
#include <stdio.h>

DECLARE_LOOKUP(measuring, "vsnprintf", LOOKUP_NEWEST);

/* A size that is larger than the block is no error until the output is. */
static void check_output(const char *name, uword buffer, size_t size, uword format,
                         va_list arguments)
{
    if (size <= heap_room(buffer) || printf_format_has_custom())
        return;
    int saved_errno = errno;
    va_list copy;
    va_copy(copy, arguments);
    int length =
        ((__typeof__(vsnprintf) *)lookup_function(&measuring))(NULL, 0, (char *)format, copy);
    va_end(copy);
    errno = saved_errno;
    extent_check(name, buffer, length < 0 ? 0 : min_size((size_t)length + 1, size), ACCESS_WRITE);
}

#define OUTPUT(size) check_output(name, buffer, size, format, arguments)

/* For output that could not be measured first. */
#define WRITTEN(size)                                                                              \
    if (printf_format_has_custom() && result >= 0)                                                 \
    extent_check(name, buffer, min_size((size_t)result + 1, size), ACCESS_WRITE)

/* A fortified function ends the program, with no report, when offered more than the object has. */
#define OFFERED(unit)                                                                              \
    extent_check(name, buffer, size > object_size ? extent_bytes(size, unit) : 0, ACCESS_WRITE)

/* Wide output cannot be measured first. */
#define WIDE_OUTPUT                                                                                \
    extent_check(name, buffer, min_size((size_t)result + 1, size) * WIDE, ACCESS_WRITE)

#define NOTHING (void)0
#define LIST(...) __VA_ARGS__

#define BODY(shown, unit, function, passed, before, after)                                         \
    const char *const name = shown;                                                                \
    printf_format_check(name, format, unit, arguments);                                            \
    before;                                                                                        \
    int result = (function)(LIST passed, arguments);                                               \
    after

/* Defines a variadic function and its twin with a va_list. The last parameter is the format. */
#define PAIR(variadic, listed, shown, unit, parameters, passed, before, after)                     \
    typedef int type_of_##listed(LIST parameters, va_list arguments);                              \
    DIVERT(listed, int, (LIST parameters, va_list arguments))                                      \
    {                                                                                              \
        BODY("v" #shown, unit, (type_of_##listed *)lookup_function(&glibc_##listed), passed,       \
             before, after);                                                                       \
        return result;                                                                             \
    }                                                                                              \
                                                                                                   \
    DIVERT(variadic, int, (LIST parameters, ...))                                                  \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        BODY(#shown, unit, (type_of_##listed *)lookup_function(&glibc_##listed), passed, before,   \
             after);                                                                               \
        va_end(arguments);                                                                         \
        return result;                                                                             \
    }

#define PLAIN(name, ...) PAIR(name, v##name, name, __VA_ARGS__)
#define FORTIFIED(name, ...) PAIR(__##name##_chk, __v##name##_chk, name, __VA_ARGS__)

#define TO_STANDARD_OUTPUT(name, unit)                                                             \
    PLAIN(name, unit, (uword format), (format), NOTHING, NOTHING)                                  \
    FORTIFIED(name, unit, (int flag, uword format), (flag, format), NOTHING, NOTHING)

#define TO_FIRST_ARGUMENT(name, unit)                                                              \
    PLAIN(name, unit, (uword to, uword format), (to, format), NOTHING, NOTHING)                    \
    FORTIFIED(name, unit, (uword to, int flag, uword format), (to, flag, format), NOTHING, NOTHING)

// clang-format off
TO_STANDARD_OUTPUT(printf, NARROW)
TO_STANDARD_OUTPUT(wprintf, WIDE)
TO_FIRST_ARGUMENT(fprintf, NARROW)
TO_FIRST_ARGUMENT(fwprintf, WIDE)
TO_FIRST_ARGUMENT(dprintf, NARROW)
TO_FIRST_ARGUMENT(asprintf, NARROW)

PLAIN(sprintf, NARROW, (uword buffer, uword format), (buffer, format), OUTPUT(UNLIMITED),
      WRITTEN(UNLIMITED))
FORTIFIED(sprintf, NARROW, (uword buffer, int flag, size_t object_size, uword format),
          (buffer, flag, object_size, format), OUTPUT(UNLIMITED),
      WRITTEN(UNLIMITED))
PLAIN(snprintf, NARROW, (uword buffer, size_t size, uword format), (buffer, size, format),
      OUTPUT(size), WRITTEN(size))
FORTIFIED(snprintf, NARROW, (uword buffer, size_t size, int flag, size_t object_size, uword format),
          (buffer, size, flag, object_size, format),
          size > object_size ? OFFERED(NARROW) : OUTPUT(size), WRITTEN(size))
PLAIN(swprintf, WIDE, (uword buffer, size_t size, uword format), (buffer, size, format),
      NOTHING, WIDE_OUTPUT)
FORTIFIED(swprintf, WIDE, (uword buffer, size_t size, int flag, size_t object_size, uword format),
          (buffer, size, flag, object_size, format), OFFERED(WIDE), WIDE_OUTPUT)
// clang-format on

typedef int registrar(uword what, uword print, uword describe);

#define REGISTERS(name, character)                                                                 \
    REPLACE(name, int, (uword what, uword print, uword describe))                                  \
    {                                                                                              \
        int result = ((registrar *)lookup_function(&glibc_##name))(what, print, describe);         \
        if (result >= 0)                                                                           \
            printf_format_note_custom(character);                                                  \
        return result;                                                                             \
    }

REGISTERS(register_printf_specifier, (unsigned)what)
REGISTERS(register_printf_function, (unsigned)what)
REGISTERS(register_printf_modifier, *(const unsigned *)what)
