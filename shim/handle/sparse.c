#include "handle/sparse.h"

#include "base/meta.h"

#define LEAF_WORDS (KIB / sizeof(uint64_t) - 1)

struct leaf {
    size_t holds;
    uint64_t words[LEAF_WORDS];
};

static uint64_t key_of(uintptr_t index)
{
    return index / LEAF_WORDS + 1;
}

static struct leaf *find(struct sparse *sparse, uint64_t domain, uint64_t key)
{
    if (sparse->latest.key != key || sparse->latest.variant != domain) {
        const struct map_item *item = map_find(&sparse->leaves, key, domain);
        if (!item)
            return NULL;
        sparse->latest = *item;
    }
    return (struct leaf *)sparse->latest.value;
}

static struct leaf *add(struct sparse *sparse, uint64_t domain, uint64_t key)
{
    struct leaf *leaf = meta_alloc(sizeof *leaf);
    struct map_item *item = leaf ? map_add(&sparse->leaves, key, domain) : NULL;
    if (!item) {
        meta_free(leaf, sizeof *leaf);
        return NULL;
    }
    item->value = (uintptr_t)leaf;
    return leaf;
}

static void drop_leaves(struct sparse *sparse, uint64_t domain, uint64_t key, uint64_t end)
{
    for (; key < end; key++) {
        struct leaf *leaf = find(sparse, domain, key);
        if (!leaf || --leaf->holds > 0)
            continue;
        map_remove(&sparse->leaves, map_find(&sparse->leaves, key, domain));
        sparse->latest.key = 0;
        meta_free(leaf, sizeof *leaf);
    }
}

bool sparse_hold(struct sparse *sparse, uint64_t domain, struct range words)
{
    for (uint64_t key = key_of(words.start); key <= key_of(words.end - 1); key++) {
        struct leaf *leaf = find(sparse, domain, key);
        if (!leaf)
            leaf = add(sparse, domain, key);
        if (!leaf) {
            drop_leaves(sparse, domain, key_of(words.start), key);
            return false;
        }
        leaf->holds++;
    }
    return true;
}

void sparse_drop(struct sparse *sparse, uint64_t domain, struct range words)
{
    drop_leaves(sparse, domain, key_of(words.start), key_of(words.end - 1) + 1);
}

uint64_t *sparse_at(struct sparse *sparse, uint64_t domain, uintptr_t index)
{
    struct leaf *leaf = find(sparse, domain, key_of(index));
    return leaf ? &leaf->words[index % LEAF_WORDS] : NULL;
}
