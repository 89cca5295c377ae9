/* The output formats of dangle-report. */
#ifndef DANGLE_TOOLS_LISTING_H
#define DANGLE_TOOLS_LISTING_H

#include "report/writer.h"
#include "tools/bugs.h"

typedef void printer(struct writer *writer, const struct bugs *bugs);

printer print_text;
printer print_summary;
printer print_json;
printer print_sarif;
printer print_suppressions;

#endif
