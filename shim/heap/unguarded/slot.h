/* One unguarded slot: its record, and the patterns in its memory. A slot belongs to one thread at a
 * time and takes no lock. Its state is stored last, so that a reader in another thread who sees
 * the same state before and after looking can trust what it saw. */
#ifndef DANGLE_HEAP_UNGUARDED_SLOT_H
#define DANGLE_HEAP_UNGUARDED_SLOT_H

#include "heap/pattern.h"
#include "pages/region.h"

#include <stdatomic.h>

#define UNGUARDED_LARGEST_ORDER 20

/* Of a slot without stacks, and the most that is filled with no loop. */
#define SHORT_POISON ((size_t)64)

/* Poison leaves this many low bits for the offset of a field, and has room for so many more. */
#define POISON_OFFSET_BITS 12
#define POISON_NAME_BITS 31

enum slot_state {
    SLOT_CLEAN, /* never used; or freed, and changing or given back to the system */
    SLOT_POISONED,
    SLOT_LIVE,
    SLOT_TAKEN /* live, and one thread is freeing or resizing it */
};

union slot_status {
    struct {
        uint64_t size : UNGUARDED_LARGEST_ORDER;
        uint64_t state : 2;
        uint64_t call : ALLOCATING_CALL_BITS;
        uint64_t skip_checks : SKIP_BITS;
        uint64_t alignment_order : 5; /* the log of the alignment that was asked for */
        uint64_t counter : 31;
    };
    uint64_t word;
};

#define MIN_ALIGNMENT_ORDER 4

/* Whether it is in that state, with no checks skipped and its block at the start of the slot. */
static inline bool slot_is_plainly(union slot_status status, enum slot_state state)
{
    const union slot_status fields = {.state = 3, .skip_checks = 3};
    return (status.word & fields.word) == (union slot_status){.state = state}.word &&
           status.alignment_order <= MIN_ALIGNMENT_ORDER;
}

static inline bool slot_is_live(union slot_status status)
{
    return status.state >= SLOT_LIVE;
}

/* A slot with stacks has the events too, a canary before its block, and poison all through. */
struct unguarded_slot {
    _Atomic uint64_t status;
    struct heap_event events[]; /* the allocation and the free */
};

static inline size_t slot_record_size(bool has_stacks)
{
    return sizeof(struct unguarded_slot) + (has_stacks ? 2 * sizeof(struct heap_event) : 0);
}

static inline size_t slot_lead(bool has_stacks)
{
    return has_stacks ? CANARY_LEAD : 0;
}

/* A slot in a thread's hands. */
struct slot_item {
    char *start;
    struct unguarded_slot *slot;
};

static inline union slot_status slot_status(const struct unguarded_slot *slot)
{
    return (union slot_status){.word = atomic_load_explicit(&slot->status, memory_order_acquire)};
}

static inline void slot_publish(struct unguarded_slot *slot, union slot_status status)
{
    atomic_store_explicit(&slot->status, status.word, memory_order_release);
}

/* False if the status is no longer the one seen, which was SLOT_LIVE. */
static ALWAYS_INLINE bool slot_take(struct unguarded_slot *slot, union slot_status seen)
{
    union slot_status taken = seen;
    taken.state = SLOT_TAKEN;
    if (!libc_is_single_threaded())
        return atomic_compare_exchange_strong_explicit(&slot->status, &seen.word, taken.word,
                                                       memory_order_acquire, memory_order_relaxed);
    atomic_store_explicit(&slot->status, taken.word, memory_order_relaxed);
    return true;
}

static inline char *slot_block(char *start, union slot_status status, bool has_stacks)
{
    return (char *)align_up((uintptr_t)start + slot_lead(has_stacks),
                            (size_t)1 << status.alignment_order);
}

/* Each byte of poison has its top bit set, so that a stray write of text, zero or a small number
 * always changes it. The name lies in bits 16 to 46, and the three of its bits that this would
 * hide are kept in bits 12 to 14. */
#define POISON_BASE (CPU_KERNEL_HALF | 0x8080808081c0U)
#define POISON_NAME_SHIFT 16
#define POISON_HIDDEN_BITS ((uint64_t)0x8080800000)

/* The poison of the block at address. */
static inline uintptr_t slot_poison(uintptr_t address)
{
    uint64_t name = (address - regions[REGION_UNGUARDED].used.start) / MIN_ALIGNMENT;
    uint64_t shifted = name << POISON_NAME_SHIFT;
    uint64_t gathered = (shifted & POISON_HIDDEN_BITS) * (1 << 14 | 1 << 7 | 1) >> 25;
    return POISON_BASE | shifted | (gathered & 7 << POISON_OFFSET_BITS);
}

/* The lowest address that has this poison. */
static inline uintptr_t slot_poisoned_address(uintptr_t poison)
{
    uint64_t hidden = (poison << 11 & 1 << 23) | (poison << 18 & (uint64_t)1 << 31) |
                      (poison << 25 & (uint64_t)1 << 39);
    uint64_t name = ((poison & ~POISON_BASE) | hidden) >> POISON_NAME_SHIFT;
    return regions[REGION_UNGUARDED].used.start + name * MIN_ALIGNMENT;
}

typedef uint64_t word_pair __attribute__((vector_size(16), aligned(8), may_alias));
typedef uint64_t loose_word __attribute__((aligned(1), may_alias));

static inline size_t slot_poison_length(size_t size, bool has_stacks)
{
    size_t length = max_size(align_up(size + 1, sizeof(uint64_t)), sizeof(word_pair));
    return has_stacks ? length : min_size(length, SHORT_POISON);
}

/* The pairs overlap in a short block, which spares a loop. */
#define EACH_PAIR(action, bytes, length)                                                           \
    do {                                                                                           \
        size_t last = (length) - sizeof(word_pair);                                                \
        action(*(word_pair *)(bytes));                                                             \
        action(*(word_pair *)((bytes) + min_size(last, sizeof(word_pair))));                       \
        action(*(word_pair *)((bytes) + min_size(last, 2 * sizeof(word_pair))));                   \
        for (size_t at = 3 * sizeof(word_pair); at < last; at += 2 * sizeof(word_pair)) {          \
            action(*(word_pair *)((bytes) + at));                                                  \
            action(*(word_pair *)((bytes) + min_size(last, at + sizeof(word_pair))));              \
        }                                                                                          \
        action(*(word_pair *)((bytes) + last));                                                    \
    } while (0)

static ALWAYS_INLINE void slot_fill(char *bytes, size_t length, uint64_t word)
{
#define FILL(pair) ((pair) = (word_pair){word, word})
    EACH_PAIR(FILL, bytes, length);
#undef FILL
}

static ALWAYS_INLINE bool slot_holds_poison(char *bytes, size_t length)
{
    uint64_t poison = slot_poison((uintptr_t)bytes);
    word_pair changed = {0};
#define COMPARE(pair) (changed |= (pair) ^ poison)
    EACH_PAIR(COMPARE, bytes, length);
#undef COMPARE
    return (changed[0] | changed[1]) == 0;
}

/* Of a slot that is not live. */
static inline bool slot_poison_is_intact(char *start, union slot_status status, bool has_stacks)
{
    return status.state != SLOT_POISONED || status.skip_checks ||
           slot_holds_poison(slot_block(start, status, has_stacks),
                             slot_poison_length(status.size, has_stacks));
}

/* The canary after a block is so many words, or if the slot ends sooner, the end of its last. */
static inline size_t slot_canary_words(bool has_stacks)
{
    return has_stacks ? 2 : 1;
}

static inline char *slot_canary_word(char *block_end, size_t index, char *slot_end)
{
    return (char *)min_size((uintptr_t)block_end + index * sizeof(uint64_t),
                            (uintptr_t)slot_end - sizeof(uint64_t));
}

static ALWAYS_INLINE bool slot_canaries_are_intact(char *bytes, size_t size, char *slot_end,
                                                   bool has_stacks)
{
    uint64_t changed = has_stacks ? *(loose_word *)(bytes - CANARY_LEAD) ^ CANARY_WORD : 0;
    for (size_t i = 0; i < slot_canary_words(has_stacks); i++) {
        char *word = slot_canary_word(bytes + size, i, slot_end);
        size_t of_the_block = word < bytes + size ? (size_t)(bytes + size - word) : 0;
        changed |= (*(loose_word *)word ^ CANARY_WORD) >> of_the_block * 8;
    }
    return changed == 0;
}

/* Tells readers to trust nothing in the slot's memory. */
static ALWAYS_INLINE void slot_make_clean(struct unguarded_slot *slot, union slot_status status)
{
    status.state = SLOT_CLEAN;
    atomic_store_explicit(&slot->status, status.word, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
}

/* Only slots with stacks are read by other threads. */
static ALWAYS_INLINE void slot_begin_change(struct unguarded_slot *slot, union slot_status status,
                                            bool has_stacks)
{
    if (has_stacks)
        slot_make_clean(slot, status);
}

/* Left there, poison would make the next owner's uninitialised pointers look dangling. */
static ALWAYS_INLINE void slot_wipe(struct unguarded_slot *slot, union slot_status status,
                                    char *bytes, bool has_stacks)
{
    slot_begin_change(slot, status, has_stacks);
    slot_fill(bytes, slot_poison_length(status.size, has_stacks), 0);
}

/* Of a slot that is clean or wiped. */
static ALWAYS_INLINE char *slot_allocate(struct slot_item item, union slot_status old,
                                         size_t slot_size, size_t size, size_t alignment,
                                         struct heap_event allocation, bool has_stacks)
{
    union slot_status status = {.counter = old.counter,
                                .size = (uint32_t)size,
                                .state = SLOT_LIVE,
                                .call = allocation.call,
                                .alignment_order = floor_log2(alignment)};
    char *bytes = slot_block(item.start, status, has_stacks);
    for (size_t i = 0; i < slot_canary_words(has_stacks); i++)
        *(loose_word *)slot_canary_word(bytes + size, i, item.start + slot_size) = CANARY_WORD;
    if (has_stacks) {
        *(loose_word *)(bytes - CANARY_LEAD) = CANARY_WORD;
        item.slot->events[0] = allocation;
    }
    slot_publish(item.slot, status);
    return bytes;
}

static ALWAYS_INLINE void slot_free(struct unguarded_slot *slot, union slot_status status,
                                    char *bytes, struct heap_event free, bool has_stacks)
{
    status.counter++;
    slot_begin_change(slot, status, has_stacks);
    slot_fill(bytes, slot_poison_length(status.size, has_stacks), slot_poison((uintptr_t)bytes));
    if (has_stacks)
        slot->events[1] = free;
    status.state = SLOT_POISONED;
    slot_publish(slot, status);
}

#endif
