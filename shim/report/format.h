/* The two forms of a report: see dangle-report(5). */
#ifndef DANGLE_REPORT_FORMAT_H
#define DANGLE_REPORT_FORMAT_H

#include "report/record.h"
#include "report/writer.h"

/* Raised only by a change that would make an older reader misread. New fields are not one. */
#define JSON_SCHEMA_VERSION 1

/* How each JSON report starts. It cannot occur inside a JSON string. */
#define JSON_OPENING "{\"tool\":\"dangle\","

#define TEXT_OPENING "==ERROR: dangle: "
#define TEXT_NEXT_RUN "to trap it at the access, run again with: "
#define TEXT_HOLDERS "still pointed to by:"
#define TEXT_USED_HERE "<- used here"
#define TEXT_GUESS "a guess"
#define TEXT_IN_BLOCK "in a block"
#define TEXT_SITE " allocated at"
#define TEXT_LIKE " like this"
#define TEXT_TAIL_CALL " (tail call)"
#define TEXT_FOLDED " library frame"
#define TEXT_BUG_ID "bug:     "
#define TEXT_CLOSING "SUMMARY: dangle: "

/* The line below a stack whose outer frames are missing. */
const char *format_cut(enum cut cut);

/* How the line above a stack starts. */
struct heading {
    const char *words;
    enum role role;
    enum error_kind kind; /* or ANY_KIND */
    enum access access;   /* ACCESS_NONE fits any */
};

/* The last has no words. */
extern const struct heading format_headings[];

const char *format_heading(const struct report *report, enum role role);

/* A report without a kind is a description of a pointer: it has no opening and closing lines. */
void format_text(struct writer *writer, const struct report *report);

void format_json(struct writer *writer, const struct report *report);

/* "PATH   (TYPE, WHERE)", with the path padded to the column. */
void format_holder(struct writer *writer, const struct report *report,
                   const struct report_holder *holder, size_t column);

/* "KIND FILE:LINE in FUNCTION", as far as they are known. */
void format_summary(struct writer *writer, const struct report *report);

/* Whether a terminal with these variables, which may be NULL, should get colour. */
bool format_colour_wanted(const char *no_color, const char *term);

#endif
