/* The lines of a file or pipe, as UTF-8 and in bounded memory. */
#ifndef DANGLE_TOOLS_LINES_H
#define DANGLE_TOOLS_LINES_H

#include "report/encoding.h"

#define MAX_LINE_MIB 8
#define MAX_LINE (MAX_LINE_MIB * MIB)
#define LINES_CHUNK (64 * KIB)

/* Start with only name and fd set. */
struct lines {
    const char *name;
    int fd;
    size_t number; /* of the line last returned */
    bool failed;   /* something was refused or unreadable, and the user has been told */

    struct encoding encoding;
    bool ended;
    char raw[LINES_CHUNK];
    size_t raw_length;
    char decoded[2 * LINES_CHUNK];
    size_t decoded_start, decoded_end;
};

/* NULL at the end. The line may be changed, and lasts until the next call. It has no trailing
 * space, byte-order mark or NUL. One that is too long is refused, and comes back empty. */
char *lines_next(struct lines *lines);

#endif
