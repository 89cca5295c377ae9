/* What every kind of block has in common. */
#ifndef DANGLE_HEAP_BLOCK_H
#define DANGLE_HEAP_BLOCK_H

#include "trace/stack.h"
#include "trace/thread.h"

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
    CALL_FREE,
    CALL_DELETE,
    CALL_DELETE_ARRAY,
    CALL_DELETE_ALIGNED,
    CALL_DELETE_ARRAY_ALIGNED,
    CALL_UNCHECKED, /* a free that was put off, and whose call is not known any more */
};

#define ALLOCATING_CALL_BITS 3
_Static_assert(CALL_FREE == 1 << ALLOCATING_CALL_BITS, "allocating calls fit in a slot");

/* An allocation or a free. */
struct deed {
    stack_id stack;
    thread_id thread;
    enum call call;
};

enum block_state {
    BLOCK_NONE,      /* no block of ours was ever here */
    BLOCK_LIVE,      /* the fields up to free hold */
    BLOCK_FREED,     /* the same, and free if freed_at is set */
    BLOCK_FORGOTTEN, /* freed, and nothing more is at hand: the history may know */
};

/* A copy of what is known of one block. */
struct block {
    enum block_state state;
    bool guarded;
    uintptr_t address;
    char *bytes; /* the same memory, at an address that is never revoked */
    size_t size;
    size_t slack; /* at least 1, so that the canary fits and the end pointer is inside */
    uint64_t b;
    uint32_t counter;
    struct deed allocation, free;
    uint64_t freed_at;
};

typedef void block_visitor(const struct block *block, void *context);

/* The first of count new values of b, which numbers every slot of the process. */
uint64_t block_number_slots(size_t count);

#endif
