/* Names words, breadth first from the variables and along their types. */
#ifndef DANGLE_TOOLS_HOLDERS_WALK_H
#define DANGLE_TOOLS_HOLDERS_WALK_H

#include "tools/holders/members.h"
#include "tools/holders/variables.h"

struct naming {
    const char *path; /* NULL for a word that is in no use, such as a vector's spare capacity */
    const struct variable *root; /* NULL if no path from one is known */
    Dwarf_Die type;              /* of what the path names */
    Dwarf_Die pointee;
    bool is_pointer, is_guess;
    bool is_hidden; /* as in struct leaf */
    bool is_weak;   /* it is in mere bytes, for which a better name may turn up */
};

/* Sets the naming of every word that it can. */
void walk_from(const struct variables *variables);

#endif
