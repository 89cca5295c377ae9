/* C++ names as a programmer writes them. Shortening a short name changes nothing. */
#ifndef DANGLE_REPORT_SHORT_NAMES_H
#define DANGLE_REPORT_SHORT_NAMES_H

#include "base/util.h"

#define SHORT_NAME_SIZE (2 * KIB)

/* With std::string for its long form, and without default template arguments. What is still too
 * long for a line has "..." for its innermost lists. Returns the buffer; NULL for NULL. */
const char *short_name(char buffer[static SHORT_NAME_SIZE], const char *name);

/* A function without its result, template arguments and parameters: "std::vector::push_back". */
const char *bare_name(char buffer[static SHORT_NAME_SIZE], const char *function);

/* Whether the function is in a namespace of the C++ standard library. */
bool is_standard_name(const char *function);

#endif
