/* What the blocks of every store have in common. */
#ifndef DANGLE_HEAP_BLOCK_H
#define DANGLE_HEAP_BLOCK_H

#include "stack/stack.h"
#include "stack/thread.h"

/* What malloc gives unless the align option says otherwise. */
#define MIN_ALIGNMENT ((size_t)16)

/* Those that allocate come first, and fit in ALLOCATING_CALL_BITS. */
enum call {
    CALL_MALLOC,
    CALL_CALLOC,
    CALL_REALLOC,
    CALL_MEMALIGN,
    CALL_NEW,
    CALL_NEW_ARRAY,
    CALL_NEW_ALIGNED,
    CALL_NEW_ARRAY_ALIGNED,
    CALL_HANDLE, /* any function of <dangle.h> */
    CALL_FREE,
    CALL_DELETE,
    CALL_DELETE_ARRAY,
    CALL_DELETE_ALIGNED,
    CALL_DELETE_ARRAY_ALIGNED,
    CALL_KILL,
    CALL_RESIZE,
    CALL_COMPACT,
    CALL_UNCHECKED, /* a free that was put off, and whose call is not known any more */
};

#define ALLOCATING_CALL_BITS 4
_Static_assert(CALL_FREE <= 1 << ALLOCATING_CALL_BITS, "allocating calls fit in a slot");

/* Each operator new has its one operator delete; C's functions all go together. */
static inline bool calls_match(enum call allocation, enum call free)
{
    if (allocation == CALL_HANDLE)
        return free >= CALL_KILL && free <= CALL_COMPACT;
    return allocation < CALL_NEW ? free == CALL_FREE || free == CALL_REALLOC
                                 : free == allocation + (CALL_DELETE - CALL_NEW);
}

/* An allocation or a free. */
struct heap_event {
    uint64_t stack : 32;
    uint64_t thread : THREAD_ID_BITS;
    uint64_t call : 32 - THREAD_ID_BITS;
};

/* In one piece. Here and on the other inline paths, a wide load of what narrow stores have just
 * written would stall the CPU for longer than all the rest takes. */
static inline struct heap_event heap_event_make(stack_id stack, thread_id thread, enum call call)
{
    union {
        uint64_t word;
        struct heap_event event;
    } whole = {stack | (uint64_t)thread << 32 | (uint64_t)call << (32 + THREAD_ID_BITS)};
    return whole.event;
}

/* One call both frees the old block and allocates the new. */
static inline struct heap_event freeing_half_of(struct heap_event reallocation)
{
    return heap_event_make(reallocation.stack, reallocation.thread,
                           reallocation.call == CALL_HANDLE ? CALL_RESIZE : CALL_REALLOC);
}

struct request {
    size_t size;
    size_t alignment; /* a power of two; 1 if the program named none */
    struct heap_event allocation;
};

#define SIZE_UNSTATED SIZE_MAX

/* What the program says of a block when it frees it. */
struct claim {
    size_t size;        /* or SIZE_UNSTATED */
    uint32_t alignment; /* or 0 */
    enum call call;
};

static inline struct claim claim_of(enum call call)
{
    return (struct claim){SIZE_UNSTATED, 0, call};
}

enum block_state {
    BLOCK_NONE,      /* no block of ours was ever here */
    BLOCK_LIVE,      /* the fields up to free hold */
    BLOCK_FREED,     /* the same, and free if it is known */
    BLOCK_FORGOTTEN, /* freed, and nothing more is at hand: the history may know */
};

/* Why a block's canaries and poison are not checked. SKIP_REPORTED includes the other's bit. */
enum skip_checks {
    SKIP_NONE,
    SKIP_OWN_PAGES = 1, /* the program has changed its pages by a system call */
    SKIP_REPORTED = 3
};

#define SKIP_BITS 2

/* A copy of what is known of one block. */
struct block {
    enum block_state state;
    bool guarded;            /* it traps once it is freed */
    bool is_chosen;          /* by the policy, in whose budget it counts */
    bool is_taken;           /* by a thread that is freeing or resizing it */
    uint8_t alignment_order; /* the log of the alignment that was asked for */
    enum skip_checks skip_checks : 8;
    uintptr_t address;
    char *bytes; /* the same memory, at an address that is never revoked */
    size_t size;
    uint32_t canary_before, canary_after, poisoned; /* how many bytes hold each pattern */
    uint32_t counter;
    uint64_t b;
    struct heap_event allocation, free;
    uint64_t freed_at;
};

/* delete must name the very alignment that new was given. C's functions may have rounded theirs. */
static inline bool alignment_fits(struct claim claim, const struct block *block)
{
    return claim.call == CALL_FREE ? block->address % claim.alignment == 0
                                   : claim.alignment == (size_t)1 << block->alignment_order;
}

static inline bool claim_fits(struct claim claim, const struct block *block)
{
    return claim.call == CALL_UNCHECKED ||
           (calls_match(block->allocation.call, claim.call) &&
            (claim.size == SIZE_UNSTATED || claim.size == block->size) &&
            (claim.alignment == 0 || alignment_fits(claim, block)));
}

/* The bytes from address to the end of a live block. */
static inline size_t room_in(uintptr_t start, size_t size, uintptr_t address)
{
    return address - start < size ? size - (address - start) : 0;
}

enum direction {
    DOWNWARDS = -1,
    UPWARDS = 1
};

typedef void block_visitor(const struct block *block, void *context);

/* The block whose slot or pages include address, in constant time. Safe in a signal handler. The
 * second takes no lock, and is for a block that ought to be live. */
void heap_find(uintptr_t address, struct block *block);
void heap_peek(uintptr_t address, struct block *block);

#endif
