/* The glibc that the program runs on, which may be newer than the one that we were built with. */
#ifndef DANGLE_ELF_LIBC_VERSION_H
#define DANGLE_ELF_LIBC_VERSION_H

#include <stdbool.h>

/* Whether it is 2.minor or later. */
bool libc_is_at_least(unsigned minor);

#endif
