#include "heap/paths.h"

#include "base/meta.h"
#include "base/notice.h"
#include "base/settings.h"

/* Their table then takes 32 MiB. */
#define MOST_PAIRS ((size_t)1 << 19)

enum pair_state {
    PAIR_UNSEEN,
    PAIR_SEEN,
    PAIR_GUARDED
};

struct path *_Atomic path_leaves[((size_t)1 << STACK_ID_BITS) / PATHS_PER_LEAF];
struct policy_budget paths_budget;
struct lock paths_lock;

static struct wordmap pairs;
static _Atomic size_t pairs_seen, pairs_guarded;

struct path *path_in_new_leaf(stack_id stack)
{
    static struct path shared;
    struct path *leaf = meta_alloc(PATHS_PER_LEAF * sizeof *leaf);
    struct path *none = NULL;
    if (!leaf) {
        WARN_ONCE("no memory for the records of more stacks, so the first blocks of a new one may "
                  "get no fence; a lower depth option needs less");
        return &shared;
    }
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
    static atomic_bool is_full;
    if (is_full)
        return;
    lock_acquire(&paths_lock);
    struct wordmap_entry *entry = entry_of(key);
    if (entry && entry->value < state) {
        entry->value = state;
        pairs_guarded++;
    } else if (!entry && pairs_seen < MOST_PAIRS && wordmap_add(&pairs, key, state)) {
        pairs_seen++;
        pairs_guarded += state == PAIR_GUARDED;
        policy_note_path(&paths_budget, &path_of(allocation)->policy, state == PAIR_GUARDED);
    } else if (!entry) {
        is_full = true;
    }
    lock_release(&paths_lock);
    if (is_full && settings()->mode == MODE_ADAPTIVE)
        WARN_ONCE("no room for more than %zu pairs of an allocation and a free stack, so a new way "
                  "of freeing a block no longer earns its stack more fences; a lower depth option "
                  "makes fewer",
                  (size_t)pairs_seen);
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
