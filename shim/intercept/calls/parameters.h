/* The names of system calls and their parameters, spelt as suppression files have them. */
#ifndef DANGLE_INTERCEPT_CALLS_PARAMETERS_H
#define DANGLE_INTERCEPT_CALLS_PARAMETERS_H

#include "report/diagnosis.h"

#define PARAMETER_CAPACITY 32

/* Names the system call that function makes, unless that is given, and the parameter that is or
 * leads to buffer. The name of that may be kept in storage. */
struct call_facts parameters_name(const char *function, const char *system_call,
                                  const uintptr_t *arguments, uintptr_t buffer,
                                  char storage[static PARAMETER_CAPACITY]);

#endif
