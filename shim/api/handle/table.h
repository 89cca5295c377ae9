/* The indirect address table. The hot half is what DG_PTR reads; the cold half has the rest.
 *
 * Invariants:
 * - An entry's guard counter only grows, and no handle that was issued has a greater one.
 * - hot[b] is the address minus the handle while the entry is live or dying, and otherwise 0.
 * - Entry 0 is never used, and neither is one whose guard counter has passed LAST_COUNTER.
 *
 * Looking up a handle takes no lock. Opening and closing an entry need the table lock, unless it
 * comes from or goes to a thread's cache. Either way, only that lock's holder changes its span. */
#ifndef DANGLE_API_HANDLE_TABLE_H
#define DANGLE_API_HANDLE_TABLE_H

#include "api/handle/call_sites.h"
#include "api/handle/elided_lock.h"

#include <dangle.h>

typedef uint32_t entry_index;

/* A handle's upper half is its key: the counter, and below it a tag. */
#define TAG_SHIFT 32
#define COUNTER_SHIFT (CPU_ADDRESS_BITS + 1)
#define KEY_MASK (~(uint64_t)UINT32_MAX)
#define ONE_COUNT ((uint64_t)1 << COUNTER_SHIFT)
#define LAST_COUNTER ((uint32_t)(INT64_MAX >> COUNTER_SHIFT))
#define ADDRESS_LIMIT ((uintptr_t)1 << CPU_ADDRESS_BITS)

enum tag {
    TAG_PLAIN,
    TAG_SCOPED,
    TAG_ZONE,
    TAG_GUARD, /* stands for a malloc block that a dg_ref or a dg_static points into */
    FIRST_TYPE_TAG,
    LAST_TAG = 0x7fff
};
_Static_assert(((uint64_t)LAST_TAG << TAG_SHIFT) + ADDRESS_LIMIT < ONE_COUNT,
               "no tag and address can make up for a counter that is behind");

/* An entry's state word has the key of its handle in the upper half, and these in the lower. */
#define LISTED_PINNERS 0x3fffU     /* how many threads have it in the table of pins */
#define STATE_FIRST_PIN (1U << 14) /* one more pin, which its side record has */
#define PINNERS_MASK (LISTED_PINNERS | STATE_FIRST_PIN)
#define STATE_OBJECT (1U << 15)    /* it holds C++ objects */
#define STATE_HAS_PARTS (1U << 16) /* a dg_static has pointed into it */
#define STATE_HOST (1U << 17)      /* a zone's storage lies in it */
#define STATE_FIXED (1U << 18)     /* its contents cannot be moved bytewise */
#define ALIGNMENT_SHIFT 19
#define ALIGNMENT_MASK (0x3fU << ALIGNMENT_SHIFT)
#define STATE_BORROWED (1U << 25) /* a tombstone: the memory is the program's */
#define STATE_MEDIATED (1U << 26) /* the memory is from a zone's allocator */
#define STATE_ZONED (1U << 27)    /* it has a struct zone_entry, and the zone lock guards it */
#define STATE_ORPHAN (1U << 28)   /* its last unpin has work to do */
#define STATE_MOVING (1U << 29)   /* pins must wait */
#define PHASE_MASK (3U << 30)
#define PHASE_FREE 0U
#define PHASE_ZONE (1U << 30)  /* it names a zone, not a block */
#define PHASE_LIVE (2U << 30)  /* a member */
#define PHASE_DYING (3U << 30) /* no member, but still there for those who have it pinned */

/* Any of these keeps a block where it is. */
#define STATE_STAYS (PINNERS_MASK | STATE_HOST | STATE_FIXED)

/* A free entry that a thread keeps for itself. It still has its span. */
#define STATE_CACHED (PHASE_FREE | ALIGNMENT_MASK)

struct handle_span;

/* Where a block's memory is. span is NULL unless that is a slot of the heap. */
struct handle_place {
    uintptr_t address;
    struct handle_span *span;
};

/* A free entry keeps the size and birth of its last block. */
struct entry {
    _Atomic uint64_t state;
    _Atomic size_t size;
    struct handle_event birth;
    union {
        struct handle_span *span;
        uintptr_t foreign; /* of a dg_static or a zone: undisguised, for the leak check to find */
        uint64_t zones_ahead; /* scoped: how many zones had been made before it */
        struct {
            entry_index next;
            uint32_t death; /* the lower half of an event */
        } free;
    };
};

enum chain {
    CHAIN_OF_CELL, /* the blocks in one cell of the address index */
    CHAIN_OF_PARTS,
    CHAIN_COUNT
};

/* What few blocks need, apart so that the others never touch it. All-zero while the entry is free,
 * but for the links and the later pin. */
struct side_record {
    dg_destructor_ *_Atomic destructor;
    _Atomic uint64_t shares; /* of dg::make_counted: the handle's key, and below it the count */
    _Atomic uint64_t first_pin, later_pin; /* events */
    union {
        _Atomic uintptr_t owner; /* of an object in a zone: where its dg::unique is */
        dg_handle whole;         /* of a dg_static: the block that it is a part of */
        uint64_t identity;       /* of a guard: tells its block from others at that address */
    };
    struct chain_link {
        entry_index previous, next;
    } links[CHAIN_COUNT];
};

#define CHUNK_SHIFT 16
#define CHUNK_ENTRIES ((size_t)1 << CHUNK_SHIFT)
#define MAX_CHUNKS (((size_t)UINT32_MAX + 1) / CHUNK_ENTRIES)

struct handle_table {
    _Atomic uint64_t *hot;
    struct entry **chunks;
    struct side_record *_Atomic *side_chunks; /* each made when first needed */
    _Atomic size_t count;                     /* entries that exist */
    entry_index first_free;
    entry_index *last_link; /* where the next freed entry joins the queue */
    bool stackless;         /* depth is 0 */
    struct lock lock;
    size_t capacity;
    _Atomic uint64_t zones_made;
    _Atomic size_t largest; /* no block that needs more scratch memory than usual was larger */
};

extern struct handle_table handle_table __attribute__((visibility("hidden")));

static inline entry_index index_of(dg_handle h)
{
    return (entry_index)h.bits;
}

static inline unsigned tag_of(dg_handle h)
{
    return (uint16_t)(h.bits >> TAG_SHIFT);
}

/* Of a handle's bits, or of a state word. */
static inline uint32_t counter_of(uint64_t bits)
{
    return (uint32_t)(bits >> COUNTER_SHIFT);
}

static inline size_t alignment_of(uint64_t state)
{
    return (size_t)1 << ((state & ALIGNMENT_MASK) >> ALIGNMENT_SHIFT);
}

static inline size_t table_count(void)
{
    return atomic_load_explicit(&handle_table.count, memory_order_acquire);
}

/* b must be below table_count(). */
static inline struct entry *entry_at(entry_index b)
{
    return &handle_table.chunks[b >> CHUNK_SHIFT][b % CHUNK_ENTRIES];
}

static inline bool has_side(dg_handle h)
{
    return handle_table.side_chunks[index_of(h) >> CHUNK_SHIFT] != NULL;
}

/* False if there is no memory. Every entry that is not a plain block in a span has one already. */
bool side_make(dg_handle h);

static inline struct side_record *side_of(dg_handle h)
{
    return &handle_table.side_chunks[index_of(h) >> CHUNK_SHIFT][index_of(h) % CHUNK_ENTRIES];
}

static inline uint64_t state_at(entry_index b)
{
    return atomic_load_explicit(&entry_at(b)->state, memory_order_acquire);
}

static inline dg_handle handle_at(entry_index b)
{
    return (dg_handle){(state_at(b) & KEY_MASK) | b};
}

/* The state of the entry if h is its present handle, and otherwise 0. Safe for any bits. */
static inline uint64_t state_of(dg_handle h)
{
    if (index_of(h) >= table_count())
        return 0;
    uint64_t state = state_at(index_of(h));
    return (state ^ h.bits) & KEY_MASK ? 0 : state;
}

static inline bool is_live(uint64_t state)
{
    return (state & PHASE_MASK) == PHASE_LIVE;
}

static inline bool is_dying(uint64_t state)
{
    return (state & PHASE_MASK) == PHASE_DYING;
}

/* Live or dying. */
static inline bool has_block(uint64_t state)
{
    return (state & PHASE_LIVE) != 0;
}

static inline uintptr_t address_of(dg_handle h)
{
    return h.bits + atomic_load_explicit(&handle_table.hot[index_of(h)], memory_order_relaxed);
}

static inline size_t size_of(dg_handle h)
{
    return atomic_load_explicit(&entry_at(index_of(h))->size, memory_order_relaxed);
}

static inline struct handle_place placement_of(dg_handle h)
{
    bool foreign = (state_at(index_of(h)) & (STATE_BORROWED | STATE_MEDIATED)) != 0;
    return (struct handle_place){address_of(h), foreign ? NULL : entry_at(index_of(h))->span};
}

/* Whether it is a dg_static. */
static inline bool is_static(dg_handle h)
{
    return tag_of(h) == TAG_PLAIN && (state_of(h) & STATE_BORROWED);
}

/* A thread may take the lock again: freeing a block under it may close that block's guard. */
extern HIDDEN __thread unsigned table_lock_depth;

static inline void table_lock(void)
{
    if (table_lock_depth++ == 0)
        elided_lock_enter(&handle_table.lock);
}

static inline void table_unlock(void)
{
    if (table_lock_depth == 1)
        elided_lock_leave(&handle_table.lock);
    table_lock_depth--;
}

/* Puts an entry that was never used on the free queue. False when there is no room for one. */
bool table_grow(void);

static inline bool table_has_room(void)
{
    return handle_table.first_free != 0 || table_grow();
}

static inline void entry_own(struct entry *entry, unsigned tag, uint32_t flags,
                             struct handle_place placement)
{
    if ((flags & STATE_BORROWED) && tag != TAG_GUARD)
        entry->foreign = placement.address;
    else
        entry->span = placement.span;
}

static inline void entry_point(struct entry *entry, dg_handle h, uint32_t flags, uintptr_t address,
                               size_t size)
{
    atomic_store_explicit(&entry->size, size, memory_order_release);
    if (has_block(flags))
        atomic_store_explicit(&handle_table.hot[index_of(h)], address - h.bits,
                              memory_order_release);
}

/* For a block that has moved. */
static inline void entry_place(dg_handle h, struct handle_place placement, size_t size)
{
    uint32_t flags = (uint32_t)state_at(index_of(h));
    entry_own(entry_at(index_of(h)), tag_of(h), flags, placement);
    entry_point(entry_at(index_of(h)), h, flags, placement.address, size);
}

/* What a new entry is to hold. */
struct opening {
    struct handle_place placement;
    size_t size, alignment;
    unsigned tag;
    uint32_t flags; /* with the phase */
    struct handle_event birth;
};

/* Takes the entry that has been free longest. table_has_room() must have said that there is one. */
static ALWAYS_INLINE entry_index table_take(void)
{
    entry_index b = handle_table.first_free;
    handle_table.first_free = entry_at(b)->free.next;
    if (handle_table.first_free == 0)
        handle_table.last_link = &handle_table.first_free;
    return b;
}

static ALWAYS_INLINE void table_give(struct entry *entry, entry_index b, struct handle_event death)
{
    entry->free.next = 0;
    entry->free.death = (uint32_t)death.bits;
    *handle_table.last_link = b;
    handle_table.last_link = &entry->free.next;
}

/* h is (b, the guard counter) and a tag. The state comes last: it is what others go by. */
static ALWAYS_INLINE void entry_open(struct entry *entry, dg_handle h,
                                     const struct opening *opening)
{
    entry->birth = opening->birth;
    entry_point(entry, h, opening->flags, opening->placement.address, opening->size);
    uint32_t alignment = floor_log2(opening->alignment) << ALIGNMENT_SHIFT;
    atomic_store_explicit(&entry->state, (h.bits & KEY_MASK) | opening->flags | alignment,
                          memory_order_release);
}

/* Advances the guard counter, which kills every copy of h. */
static ALWAYS_INLINE void entry_close(struct entry *entry, dg_handle h, uint32_t flags)
{
    atomic_store_explicit(&handle_table.hot[index_of(h)], 0, memory_order_relaxed);
    atomic_store_explicit(&entry->state, (counter_of(h.bits) + 1) * ONE_COUNT | flags,
                          memory_order_release);
}

static ALWAYS_INLINE dg_handle table_open(const struct opening *opening)
{
    entry_index b = table_take();
    struct entry *entry = entry_at(b);
    entry_own(entry, opening->tag, opening->flags, opening->placement);
    dg_handle h = {handle_at(b).bits | (uint64_t)opening->tag << TAG_SHIFT};
    entry_open(entry, h, opening);
    return h;
}

/* An entry whose counter is used up is retired: a copy of its handle could be anywhere. */
static ALWAYS_INLINE void table_close(struct entry *entry, dg_handle h, struct handle_event death)
{
    entry_close(entry, h, PHASE_FREE);
    if (LIKELY(counter_of(h.bits) != LAST_COUNTER))
        table_give(entry, index_of(h), death);
    else
        entry->free.death = (uint32_t)death.bits;
}

/* Compare and swap, which may fail for no reason. */
static inline bool entry_change(dg_handle h, uint64_t state, uint64_t new_state)
{
    struct entry *entry = entry_at(index_of(h));
    if (libc_is_single_threaded())
        atomic_store_explicit(&entry->state, new_state, memory_order_relaxed);
    else if (!atomic_compare_exchange_weak(&entry->state, &state, new_state))
        return false;
    hint_acquired(entry);
    return true;
}

/* If h is live and none of the bits unless is set, sets the bits set. Says whether it did. */
bool entry_flag(dg_handle h, uint32_t unless, uint32_t set);
void entry_unflag(dg_handle h, uint32_t flag);

/* Makes a member dying, which refuses new pins. Only one caller succeeds. */
static inline bool entry_condemn(dg_handle h, uint32_t unless)
{
    return entry_flag(h, unless, PHASE_DYING);
}

void table_note_size(size_t size);

/* Lets the inline checks of such entries see the table. Apart, because a program linked to both
 * libraries may take its handles from one and its guards from the other. */
void table_publish(unsigned tag);

#endif
