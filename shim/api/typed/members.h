/* The handles that a C++ object has. No descriptor lists them, so any word that is a live handle
 * counts: in the object, and in the memory from new that it leads to, as a container's does.
 * Callers hold the zone lock. */
#ifndef DANGLE_API_TYPED_MEMBERS_H
#define DANGLE_API_TYPED_MEMBERS_H

#include "api/handle/list.h"
#include "api/handle/table.h"
#include "base/wordmap.h"

struct member_search {
    /* place is where the word is; h is the whole block's handle. */
    void (*visit)(struct member_search *search, uintptr_t place, dg_handle h);
    bool is_shallow; /* only the object itself is read */
    bool has_failed; /* for lack of memory, so some were missed */
    struct handle_list to_read;
    struct wordmap seen; /* each malloc block is read once in a search */
};

void members_visit(struct member_search *search, dg_handle object);
void members_finish(struct member_search *search);

/* Gives the owned_mark of its zone entry to each object whose dg::unique, or any of whose counted
 * references, is a member of one of these. Returns that mark. */
uint64_t members_mark_owned(const struct handle_list *objects, bool is_shallow);

#endif
