/* Follows a printf format through its arguments. */
#ifndef DANGLE_INTERCEPT_CALLS_PRINTF_FORMAT_H
#define DANGLE_INTERCEPT_CALLS_PRINTF_FORMAT_H

#include "intercept/calls/buffers.h"

#include <stdarg.h>

/* The program has registered a conversion or a modifier that begins with this character. */
void printf_format_note_custom(unsigned character);

/* If so, formatting may have effects of its own, and must not be done twice. */
bool printf_format_has_custom(void);

/* Checks the format, whose characters have unit bytes, and what it reads or writes with %s, %ls and
 * %n. It stops at a conversion that is not glibc's own. The arguments are not used up. */
void printf_format_check(const char *name, uword format, size_t unit, va_list arguments);

#endif
