/* Our copies of the program's type descriptors, which outlive the modules that they came from. A
 * handle's tag names one. They never change, and reading them takes no lock. */
#ifndef DANGLE_TYPED_TYPE_H
#define DANGLE_TYPED_TYPE_H

#include "handle/table.h"

struct type {
    unsigned tag;
    unsigned shape; /* the same for types of the same structure */
    size_t size;
    dg_assign_procedure *assign;
    const char *name;
    size_t run_count;
    bool has_handles;
    struct dg_field_ runs[]; /* of like leaves, in order and as long as they can be */
};

/* NULL for a tag that is no type's. */
const struct type *type_with_tag(unsigned tag);

static inline const struct type *type_of(dg_handle h)
{
    return type_with_tag(tag_of(h));
}

/* Finds or makes the copy; the descriptor remembers it. Hold no lock. NULL with errno set. */
const struct type *type_for(struct dg_type_ *descriptor, const struct origin *origin);

#endif
