#include "heap/paths.h"

#include "base/meta.h"

/* Their table then takes 32 MiB. */
#define MOST_PAIRS ((size_t)1 << 19)

enum pair_state {
    PAIR_UNSEEN,
    PAIR_SEEN,
    PAIR_GUARDED
};

struct path *_Atomic path_leaves[((size_t)1 << STACK_ID_BITS) / PATHS_PER_LEAF];
struct lock paths_lock;

static struct wordmap pairs;
static _Atomic size_t pairs_seen, pairs_guarded;

struct path *path_in_new_leaf(stack_id stack)
{
    static struct path shared;
    struct path *leaf = meta_alloc(PATHS_PER_LEAF * sizeof *leaf);
    struct path *none = NULL;
    if (!leaf)
        return &shared;
    if (!atomic_compare_exchange_strong(&path_leaves[stack / PATHS_PER_LEAF], &none, leaf))
        meta_free(leaf, PATHS_PER_LEAF * sizeof *leaf);
    /* GCC would read an atomic pointer that is subscripted as a plain one. */
    return atomic_load(&path_leaves[stack / PATHS_PER_LEAF]) + stack % PATHS_PER_LEAF;
}

static inline struct wordmap_entry *entry_of(uint64_t key)
{
    struct wordmap_cursor cursor = wordmap_seek(&pairs, key);
    return wordmap_next(&cursor, key);
}

static NOINLINE void raise_state(stack_id allocation, uint64_t key, enum pair_state state)
{
    if (pairs_seen >= MOST_PAIRS)
        return;
    lock_acquire(&paths_lock);
    struct wordmap_entry *entry = entry_of(key);
    if (entry && entry->value < state) {
        entry->value = state;
        pairs_guarded++;
    } else if (!entry && wordmap_add(&pairs, key, state)) {
        pairs_seen++;
        pairs_guarded += state == PAIR_GUARDED;
        policy_start_afresh(&path_of(allocation)->policy);
    }
    lock_release(&paths_lock);
}

void paths_note_free(stack_id allocation, stack_id free, bool traps)
{
    uint64_t key = ((uint64_t)allocation << STACK_ID_BITS | free) + 1;
    enum pair_state state = traps ? PAIR_GUARDED : PAIR_SEEN;
    const struct wordmap_entry *entry = entry_of(key);
    if (UNLIKELY(!entry || atomic_load_explicit(&entry->value, memory_order_relaxed) < state))
        raise_state(allocation, key, state);
}

struct pair_counts paths_count_pairs(void)
{
    return (struct pair_counts){pairs_seen, pairs_guarded};
}
