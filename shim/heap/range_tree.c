#include "heap/range_tree.h"

static uint64_t priority_of(const struct range_node *node)
{
    return hash_step(hash_step(0, node->range.start), 0);
}

static struct range_node **link_towards(struct range_node *from, const struct range_node *node)
{
    return node->range.start < from->range.start ? &from->below : &from->above;
}

struct range_node *range_tree_from(struct range_node *tree, uintptr_t address)
{
    struct range_node *lowest = NULL;
    while (tree) {
        if (tree->range.end > address)
            lowest = tree;
        tree = tree->range.end > address ? tree->below : tree->above;
    }
    return lowest;
}

struct range_node *range_tree_find(struct range_node *tree, struct range range)
{
    while (tree && (range.end <= tree->range.start || tree->range.end <= range.start))
        tree = range.end <= tree->range.start ? tree->below : tree->above;
    return tree;
}

void range_tree_insert(struct range_node **tree, struct range_node *node)
{
    while (*tree && priority_of(*tree) > priority_of(node))
        tree = link_towards(*tree, node);
    struct range_node *rest = *tree;
    struct range_node **below = &node->below;
    struct range_node **above = &node->above;
    *tree = node;
    while (rest) {
        if (rest->range.start < node->range.start) {
            *below = rest;
            below = &rest->above;
            rest = rest->above;
        } else {
            *above = rest;
            above = &rest->below;
            rest = rest->below;
        }
    }
    *below = *above = NULL;
}

void range_tree_remove(struct range_node **tree, const struct range_node *node)
{
    while (*tree != node)
        tree = link_towards(*tree, node);
    struct range_node *below = node->below;
    struct range_node *above = node->above;
    while (below && above) {
        if (priority_of(below) > priority_of(above)) {
            *tree = below;
            tree = &below->above;
            below = below->above;
        } else {
            *tree = above;
            tree = &above->below;
            above = above->below;
        }
    }
    *tree = below ? below : above;
}
