/* What terminals and CI systems add to the lines of a log. */
#ifndef DANGLE_TOOLS_DECORATION_H
#define DANGLE_TOOLS_DECORATION_H

#include "base/util.h"

/* Removes a terminal's control sequences, and then trailing blanks, in place. */
void decoration_strip(char *line);

/* How well a line starts like another's prefix. Times may differ, and other numbers at a cost. */
struct likeness {
    bool is_whole;
    unsigned other_numbers;
    size_t length; /* of the line, as far as it is alike */
};

struct likeness decoration_compare(const char *prefix, const char *line);
bool likeness_is_better(struct likeness a, struct likeness b);

#endif
