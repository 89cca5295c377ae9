/* What happens when a check of the API fails. Hold no lock: the program's callback may longjmp. */
#ifndef DANGLE_API_HANDLE_FAILURE_H
#define DANGLE_API_HANDLE_FAILURE_H

#include "report/error.h"

#include <dangle.h>

/* Calls the program's callback if it has one, and reports unless that says not to. If the program
 * goes on, returns zeroed scratch memory of at least size bytes. */
void *failure_raise(const struct error *error, size_t size);

/* Only asks the callback. h is the handle that the error concerns, or none. */
bool failure_wants_report(const struct error *error, dg_handle h);

/* Removes the callback if it is in there. */
void failure_forget_library(struct range library);

/* Zeroed memory that is no part of any block, for an access that failed its check. */
void *failure_scratch(size_t size);
bool failure_is_scratch(uintptr_t address);

#endif
