/* DWARF types. One that is not known, such as void, is all-zero. */
#ifndef DANGLE_TOOLS_HOLDERS_TYPES_H
#define DANGLE_TOOLS_HOLDERS_TYPES_H

#include "base/util.h"

#include <elfutils/libdw.h>

const char *die_name(Dwarf_Die *die);
Dwarf_Die die_type(Dwarf_Die *die);

/* Without typedefs and qualifiers, and with a declaration replaced by its definition. */
Dwarf_Die type_peeled(Dwarf_Die type);

/* 0 if it is not known. */
int type_tag(Dwarf_Die type);
uint64_t type_size(Dwarf_Die type);
bool type_is_record(Dwarf_Die type);

/* As it is written in the source. */
const char *type_name(Dwarf_Die type);

/* False for what is no data member or base class, or has no fixed place. */
bool member_offset(Dwarf_Die *member, uint64_t *offset);

/* Makes a record's definition, or a typedef of one, known to the functions below. */
void types_add(Dwarf_Die *type);

/* The struct, class or union of this name and size. */
Dwarf_Die type_named(const char *name, uint64_t size);

/* The class of size bytes whose table of virtual functions is at address. */
Dwarf_Die type_of_vtable(uint64_t address, uint64_t size);

/* Counts the types of size bytes that have inner at offset, as a base class or, with_members, as a
 * member too. Sets *found to one of them. */
size_t types_around(Dwarf_Die inner, uint64_t offset, uint64_t size, bool with_members,
                    Dwarf_Die *found);

#endif
