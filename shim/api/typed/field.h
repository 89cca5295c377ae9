/* The handle fields of typed blocks. Each has a cell, found by its address in O(1), which is how an
 * assignment learns what it is storing into. Callers hold the zone lock if the block has a type. */
#ifndef DANGLE_API_TYPED_FIELD_H
#define DANGLE_API_TYPED_FIELD_H

#include "api/typed/count.h"
#include "api/typed/type.h"

struct field_walk {
    const struct type *type;
    uintptr_t element, end;
    size_t run, offset;
};

/* Through a block's handle fields, in order of address; fields_next gives NULL after the last. */
struct field_walk fields_of(dg_handle h);
dg_handle *fields_next(struct field_walk *walk);

/* NULL unless place is a handle field. */
struct cell *field_cell(const dg_handle *place);

/* Room for the cells of a block that is about to be made, and the way back if it is not. */
bool fields_reserve(unsigned tag, uintptr_t address, size_t size);
void fields_unreserve(unsigned tag, uintptr_t address, size_t size);
void fields_claim(dg_handle h);

/* Call before the block moves. Releases the fields that size cuts off. False if out of memory. */
bool fields_move(dg_handle h, uintptr_t address, size_t size, struct losses *losses);

/* Both release the references in the fields; the second also removes the cells. */
void fields_release(dg_handle h, struct losses *losses);
void fields_close(dg_handle h, struct losses *losses);

#endif
