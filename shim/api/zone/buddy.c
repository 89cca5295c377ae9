/* A buddy system whose tree is kept outside the storage, so that all of that can be used.
 *
 * It always takes the lowest address that fits. Moving blocks down until none can move therefore
 * leaves at most one free block of each size, which is the best that buddies can do. */
#include "api/zone/strategy.h"
#include "base/meta.h"

#define LEAF _Alignof(max_align_t)
#define ROOT 1

/* A node of rank r spans 2^(r-1) leaves, and its children are 2n and 2n+1. Its room is the highest
 * rank that is wholly free within it, or 0. Below a node that was handed out, all look free. */
struct buddies {
    uintptr_t base;
    unsigned root_rank;
    uint8_t shortfall[]; /* rank minus room, so that a new tree needs no writing */
};

static size_t record_size(unsigned root_rank)
{
    return sizeof(struct buddies) + ((size_t)1 << root_rank);
}

static unsigned room_in(const struct buddies *tree, size_t node, unsigned rank)
{
    return rank - tree->shortfall[node];
}

static void set_room(struct buddies *tree, size_t node, unsigned rank, unsigned room)
{
    while (room_in(tree, node, rank) != room) {
        tree->shortfall[node] = (uint8_t)(rank - room);
        if (node == ROOT)
            return;
        unsigned buddy_room = room_in(tree, node ^ 1, rank);
        room = room == rank && buddy_room == rank ? rank + 1 : (unsigned)max_size(room, buddy_room);
        node /= 2;
        rank++;
    }
}

static size_t first_node(const struct buddies *tree, unsigned rank)
{
    return (size_t)1 << (tree->root_rank - rank);
}

static void *create(struct range storage)
{
    uintptr_t base = align_up(storage.start, LEAF);
    size_t leaves = storage.end > base ? (storage.end - base) / LEAF : 0;
    unsigned root_rank = ceil_log2(leaves) + 1;
    struct buddies *tree = meta_alloc(record_size(root_rank));
    if (!tree)
        return NULL;
    tree->base = base;
    tree->root_rank = root_rank;
    /* The leaves past the end of the storage are taken for good. */
    for (size_t leaf = leaves; leaf < first_node(tree, 1);) {
        unsigned rank = leaf ? (unsigned)__builtin_ctzl(leaf) + 1 : root_rank;
        set_room(tree, first_node(tree, rank) + (leaf >> (rank - 1)), rank, 0);
        leaf += (size_t)1 << (rank - 1);
    }
    return tree;
}

static void destroy(void *context)
{
    struct buddies *tree = context;
    meta_free(tree, record_size(tree->root_rank));
}

static void *allocate(void *context, size_t size, size_t alignment)
{
    struct buddies *tree = context;
    size = tree->base % alignment == 0 ? max_size(size, alignment) : size + alignment - LEAF;
    unsigned wanted = ceil_log2(align_up(size, LEAF) / LEAF) + 1;
    if (room_in(tree, ROOT, tree->root_rank) < wanted)
        return NULL;
    size_t node = ROOT;
    for (unsigned rank = tree->root_rank; rank > wanted; rank--)
        node = 2 * node + (room_in(tree, 2 * node, rank - 1) < wanted);
    set_room(tree, node, wanted, 0);
    size_t leaf = (node - first_node(tree, wanted)) << (wanted - 1);
    return (void *)align_up(tree->base + leaf * LEAF, alignment);
}

static void deallocate(void *context, void *block, size_t size)
{
    (void)size;
    struct buddies *tree = context;
    size_t node = first_node(tree, 1) + ((uintptr_t)block - tree->base) / LEAF;
    unsigned rank = 1;
    for (; room_in(tree, node, rank) != 0; rank++)
        node /= 2;
    set_room(tree, node, rank, rank);
}

const struct strategy buddy_strategy = {
    .create = create, .destroy = destroy, .allocate = allocate, .deallocate = deallocate};
