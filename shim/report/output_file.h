/* A file to write to, whatever the program has done with its descriptors. */
#ifndef DANGLE_REPORT_OUTPUT_FILE_H
#define DANGLE_REPORT_OUTPUT_FILE_H

#include "base/held_file.h"

#include <linux/limits.h>

/* All-zero is none. */
struct output_file {
    struct held_file file;
    long opener;         /* a process that had it open */
    char name[PATH_MAX]; /* as /proc gives it */
};

/* Makes it the file that fd has open, without taking a copy. */
bool output_file_note(struct output_file *output, int fd);

/* Looks for the file among our descriptors, then among those of our ancestors and the opener's,
 * then by its name. Holding it open would keep whoever reads it from seeing its end. */
bool output_file_write(const struct output_file *output, const char *bytes, size_t length);

/* Like sys_write_all, but a closed pipe or a full file raises no signal. Block signals first. */
bool output_file_write_to(int fd, const char *bytes, size_t length);

#endif
