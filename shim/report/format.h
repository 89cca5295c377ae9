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
#define TEXT_CLOSING "SUMMARY: dangle: "

/* A report without a kind is a description of a pointer: it has no opening and closing lines. */
void format_text(struct writer *writer, const struct report *report);

void format_json(struct writer *writer, const struct report *report);

/* "KIND FILE:LINE in FUNCTION", as far as they are known. */
void format_summary(struct writer *writer, const struct report *report);

/* Whether a terminal with these variables, which may be NULL, should get colour. */
bool format_colour_wanted(const char *no_color, const char *term);

#endif
