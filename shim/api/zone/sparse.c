#include "api/zone/sparse.h"

#include "base/meta.h"

#define LEAF_WORDS (KIB / sizeof(uint64_t) - 3)

struct sparse_leaf {
    uint64_t domain, key;
    size_t holds;
    uint64_t words[LEAF_WORDS];
};

static uint64_t key_of(uintptr_t index)
{
    return index / LEAF_WORDS + 1;
}

static struct wordmap_entry *entry_of(const struct sparse *sparse, uint64_t domain, uint64_t key)
{
    struct wordmap_cursor cursor = wordmap_seek(&sparse->leaves, key);
    struct wordmap_entry *entry = NULL;
    while ((entry = wordmap_next(&cursor, key)) &&
           ((const struct sparse_leaf *)entry->value)->domain != domain)
        continue;
    return entry;
}

static struct sparse_leaf *find(struct sparse *sparse, uint64_t domain, uint64_t key)
{
    if (!sparse->latest || sparse->latest->key != key || sparse->latest->domain != domain) {
        const struct wordmap_entry *entry = entry_of(sparse, domain, key);
        if (!entry)
            return NULL;
        sparse->latest = (struct sparse_leaf *)entry->value;
    }
    return sparse->latest;
}

static struct sparse_leaf *add(struct sparse *sparse, uint64_t domain, uint64_t key)
{
    struct sparse_leaf *leaf = meta_alloc(sizeof *leaf);
    if (!leaf || !wordmap_insert(&sparse->leaves, key, (uintptr_t)leaf)) {
        meta_free(leaf, sizeof *leaf);
        return NULL;
    }
    leaf->domain = domain;
    leaf->key = key;
    return leaf;
}

static void drop_leaves(struct sparse *sparse, uint64_t domain, uint64_t key, uint64_t end)
{
    for (; key < end; key++) {
        struct sparse_leaf *leaf = find(sparse, domain, key);
        if (!leaf || --leaf->holds > 0)
            continue;
        wordmap_remove(&sparse->leaves, entry_of(sparse, domain, key));
        sparse->latest = NULL;
        meta_free(leaf, sizeof *leaf);
    }
}

bool sparse_hold(struct sparse *sparse, uint64_t domain, struct range words)
{
    for (uint64_t key = key_of(words.start); key <= key_of(words.end - 1); key++) {
        struct sparse_leaf *leaf = find(sparse, domain, key);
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
    struct sparse_leaf *leaf = find(sparse, domain, key_of(index));
    return leaf ? &leaf->words[index % LEAF_WORDS] : NULL;
}
