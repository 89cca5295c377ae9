/* From an address to the view or large block that covers it: a radix tree like the CPU's own, in
 * which one upper entry stands for a whole aligned stretch. Its size follows the live entries. */
#ifndef DANGLE_PAGES_DIRECTORY_H
#define DANGLE_PAGES_DIRECTORY_H

#include "base/memory.h"

#define DIRECTORY_FANOUT_BITS 9
#define DIRECTORY_FANOUT ((size_t)1 << DIRECTORY_FANOUT_BITS)
#define DIRECTORY_LEVELS 4

/* The first member of whatever a directory holds. */
struct extent {
    struct range range;
};

struct directory_node;

/* Writers must hold a lock. Nodes are only ever reused as nodes, so readers need no lock. */
struct directory {
    unsigned granule_shift; /* no two extents share a granule */
    _Atomic uintptr_t root;
    struct directory_node *spare;
};

/* Without the writers' lock the result may be stale: check its range under the right lock. */
struct extent *directory_find(const struct directory *directory, uintptr_t address);

/* False, with nothing added, when out of memory. */
bool directory_add(struct directory *directory, struct extent *extent);
void directory_remove(struct directory *directory, const struct extent *extent);

#endif
