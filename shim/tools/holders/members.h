/* Finds what lies at an offset of a type, and writes the way there as a programmer would. */
#ifndef DANGLE_TOOLS_HOLDERS_MEMBERS_H
#define DANGLE_TOOLS_HOLDERS_MEMBERS_H

#include "tools/holders/types.h"

#define MEMBER_PATH_SIZE 256

/* A container of the standard library that keeps its elements in nodes, or in chunks. */
struct container {
    Dwarf_Die element;    /* all-zero if there is no container */
    uint64_t header_size; /* the links before a node's element; 0 for chunks */
};

struct leaf {
    char path[MEMBER_PATH_SIZE]; /* ".sprites[2].texture", less the library's own members */
    Dwarf_Die type;              /* peeled; neither a record nor an array */
    Dwarf_Die shown;             /* the type of what the path names */
    Dwarf_Die owner;             /* the record that the path's first member is in */
    const char *member;          /* the innermost, even if the path leaves it out */
    struct container container;  /* that it is a part of */
    bool is_hidden;              /* it is inside the library's object that the path names */
    bool is_guess;               /* it shares its place with other members of a union */
    bool is_text;                /* it is in a string's own buffer */
};

/* False for padding, and for what is beyond the type. Of a union's members it prefers a pointer. */
bool members_find(Dwarf_Die type, uint64_t offset, struct leaf *leaf);

bool leaf_is_pointer(const struct leaf *leaf);

/* Whether the type ends in an array of no fixed length. */
bool members_are_open_ended(Dwarf_Die type);

#endif
