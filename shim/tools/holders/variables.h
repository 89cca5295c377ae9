/* The variables from which the walk starts. */
#ifndef DANGLE_TOOLS_HOLDERS_VARIABLES_H
#define DANGLE_TOOLS_HOLDERS_VARIABLES_H

#include "tools/holders/frames.h"

/* A variable, or the piece of one that the optimiser has kept in one place. */
struct variable {
    const char *name, *where;
    Dwarf_Die type;
    struct range range;
    uint64_t offset;                /* of the piece in the variable */
    const struct call_frame *frame; /* NULL unless it is a local */
    bool is_parameter;
    bool is_library; /* a local of the C++ library's code */
};

struct variables {
    struct variable *all; /* globals first, then locals from the outermost frame inwards */
    size_t count;
    struct call_frame *frames, *bare_frames; /* the second have no debug information */
    size_t frame_count, bare_frame_count;
};

/* Also gives types_add the definitions in the modules that it reads. */
struct variables variables_find(void);

/* The type of the local of this name that is in scope at pc. Call the other first. */
Dwarf_Die variables_type_of(const char *name, uint64_t pc);

#endif
