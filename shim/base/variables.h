/* The process's variables, even before libc has started. */
#ifndef DANGLE_BASE_VARIABLES_H
#define DANGLE_BASE_VARIABLES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

extern void *__libc_stack_end; // NOLINT(bugprone-reserved-identifier): glibc's name

/* Like getenv. NULL in a setuid program. Entries that can_read refuses are passed over. */
static inline const char *variable_value(const char *name, bool (*can_read)(const char *))
{
    char *const *entry = environ;
    if (!entry) {
        /* The initial stack holds argc, the arguments, NULL and the environment. */
        char *const *start = __libc_stack_end;
        entry = start + 1 + (uintptr_t)start[0] + 1;
    }
    for (size_t length = strlen(name); *entry; entry++)
        if ((!can_read || can_read(*entry)) && strncmp(*entry, name, length) == 0 &&
            (*entry)[length] == '=')
            return getauxval(AT_SECURE) ? NULL : *entry + length + 1;
    return NULL;
}

#endif
