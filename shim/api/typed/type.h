/* Our copies of the program's type descriptors, which outlive the modules that they came from. A
 * handle's tag names one. Reading them takes no lock. */
#ifndef DANGLE_API_TYPED_TYPE_H
#define DANGLE_API_TYPED_TYPE_H

#include "api/handle/table.h"

struct type {
    unsigned tag;
    unsigned shape; /* the same for types of the same structure */
    size_t size;
    dg_assign_procedure *_Atomic assign; /* NULL once its library has been unloaded */
    const char *name;
    size_t run_count;
    bool has_handles;
    bool lost_assign;        /* to dlclose; the next descriptor like it brings one */
    bool has_been_empty;     /* some block of it had no element */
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

/* Whether a block of the first type may be used as the second: it has the same structure, or starts
 * with it. */
bool type_is_a(const struct type *actual, const struct type *wanted);

/* Reports if h is a live block of a type that is not such a one. Hold no lock. */
bool type_check_for_kill(dg_handle h, struct dg_type_ *wanted, const struct origin *origin);

/* These two need the zone lock. */

/* Call before a block with this tag comes to have no element: DG_AS must then look at sizes. */
void type_expect_empty(unsigned tag);
void types_forget_library(struct range library);

/* Whether any type, zone or block has ever had code of the program's to run. */
extern atomic_bool procedures_in_use;

/* Whether any block has ever held a C++ object. */
extern HIDDEN atomic_bool objects_in_use;

#endif
