/* A set of ranges that do not overlap, in a treap. The nodes are the caller's; NULL is empty. */
#ifndef DANGLE_HEAP_RANGE_TREE_H
#define DANGLE_HEAP_RANGE_TREE_H

#include "base/memory.h"

struct range_node {
    struct range range; /* not empty */
    struct range_node *below, *above;
};

/* Any node that overlaps range, or NULL. */
struct range_node *range_tree_find(struct range_node *tree, struct range range);

/* The lowest node that ends above address, or NULL. */
struct range_node *range_tree_from(struct range_node *tree, uintptr_t address);

void range_tree_insert(struct range_node **tree, struct range_node *node);
void range_tree_remove(struct range_node **tree, const struct range_node *node);

#endif
