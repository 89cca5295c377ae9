/* A text file of rules, as any editor may have saved it, read line by line. */
#ifndef DANGLE_REPORT_RULE_FILE_H
#define DANGLE_REPORT_RULE_FILE_H

#include "base/text.h"

#include <linux/limits.h>

#define MAX_SUPPRESSION_FILE (16 * MIB)

/* Room for any message about such a file. */
#define SUPPRESSION_ERROR_SIZE (PATH_MAX + KIB)

struct text_span {
    char *start, *end;
};

struct rule_file {
    const char *name;
    struct text *error;
    char *text; /* in our own memory, with a spare byte at the end; the reader may change it */
    size_t room;
    struct text_span rest;
    unsigned line; /* the number of the one last taken */
};

static inline size_t span_length(struct text_span span)
{
    return (size_t)(span.end - span.start);
}

struct text_span span_trim(struct text_span span);

/* Set name and error first. The second opens a descriptor for a moment. */
bool rule_file_from(struct rule_file *file, const char *bytes, size_t length);
bool rule_file_read(struct rule_file *file);

/* The next line that is not blank, trimmed. False at the end, or after an error. */
bool rule_file_next(struct rule_file *file, struct text_span *line);

/* Sets the error to "NAME:LINE: bad suppression: BEFORE 'CULPRIT'AFTER", and returns false. */
bool rule_file_reject(struct rule_file *file, const char *before, struct text_span culprit,
                      const char *after);

/* Sets the error to say that the file cannot be read, and returns false. */
bool rule_file_fail(struct rule_file *file, const char *cause);

#endif
