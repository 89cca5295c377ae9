/* Follows pointers from the roots, and sorts blocks as Memcheck does: reachable by a pointer to its
 * start, possibly lost if only by one into it, indirectly lost if only from a lost block. */
#ifndef DANGLE_SCAN_SEARCH_H
#define DANGLE_SCAN_SEARCH_H

#include "scan/range_list.h"
#include "scan/roots.h"

/* Fills blocks with every live one and its reach. stack is the one that we run on. The blocks of
 * pools count if their lock is held. Needs every heap lock and stopped threads. Returns why it
 * could not be done, or NULL. */
const char *search_heap(const struct entry_point *caller, struct range stack, bool with_pools,
                        struct range_list *blocks);

#endif
