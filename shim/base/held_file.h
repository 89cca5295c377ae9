/* An open file that we may need after the program has closed or replaced its descriptor. */
#ifndef DANGLE_BASE_HELD_FILE_H
#define DANGLE_BASE_HELD_FILE_H

#include "base/util.h"

/* Our copies are just below this number, or below the limit on descriptors. */
#define HELD_FILE_CEILING 1024

/* All-zero is no file. */
struct held_file {
    uint64_t device, inode, mode;
    _Atomic int copy; /* 0 if there is none */
};

/* Makes it the file that fd has open. False if fd is closed. */
bool held_file_note(struct held_file *file, int fd);

bool held_file_is(const struct held_file *file, int fd);

/* Copies fd, if that is the file, to a high descriptor that exec closes. The copy is not hidden:
 * a program that closes all its descriptors lets go of the file, as it would natively. */
void held_file_keep(struct held_file *file, int fd);

/* The copy, or -1 if there is none or the program has closed it. */
int held_file_copy(const struct held_file *file);

void held_file_release(struct held_file *file);

#endif
