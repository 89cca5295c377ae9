/* The userfaultfd: a registered page that is not mapped raises SIGBUS. It is our only lasting
 * descriptor, and the protection ends with it. Callers other than uffd_descriptor take turns. */
#ifndef DANGLE_PAGES_UFFD_H
#define DANGLE_PAGES_UFFD_H

#include "base/memory.h"

/* -1 if there is none. */
int uffd_descriptor(void);

/* Whether fd is that descriptor in this process. In a vfork child, it is only a copy. */
bool uffd_is_ours(int fd);

/* Starts afresh: nothing is registered with the new descriptor. */
error_number uffd_open(void);

/* False if the program closed or replaced the descriptor with a system call that we did not see. */
bool uffd_is_intact(void);

/* Moves to another number because the program wants this one. */
error_number uffd_step_aside(void);

/* A forked child inherits the descriptor, but it still acts on the parent's memory. */
void uffd_drop_inherited(bool shares_descriptors);

error_number uffd_register(uintptr_t address, size_t size);

/* Maps pages that exist in the shared memory behind a registered range. */
error_number uffd_map(uintptr_t address, size_t size);

#endif
