/* To the program our userfaultfd is a free number, and descriptor 2 is its own once closed. */
#ifndef DANGLE_INTERCEPT_CALLS_DESCRIPTORS_H
#define DANGLE_INTERCEPT_CALLS_DESCRIPTORS_H

#include <stdbool.h>

/* Call before a descriptor is closed. False if it is ours, and must seem closed already. */
bool descriptors_may_close(int fd);

/* Call before source is duplicated onto fd. */
void descriptors_vacate(int fd, int source);

/* Call after that, and after fd is closed. */
void descriptors_replaced(int fd);

/* close_range, as a system call: returns 0 or -errno. */
long descriptors_close_range(unsigned first, unsigned last, int flags);

#endif
