/* The allocator's front door: chooses the kind of block, and reports misuse. It never sets errno.
 */
#ifndef DANGLE_HEAP_HEAP_H
#define DANGLE_HEAP_HEAP_H

#include "heap/thread_state.h"
#include "heap/unguarded/unguarded.h"

#define SIZE_UNSTATED SIZE_MAX

/* What the program says of a block when it frees it. */
struct claim {
    enum call call;
    size_t size;      /* or SIZE_UNSTATED */
    size_t alignment; /* or 0 */
};

/* alignment is a power of two. Zeroed if call is CALL_CALLOC. NULL when out of memory. */
void *heap_allocate(size_t size, size_t alignment, enum call call, const struct frame *caller);
void heap_free(void *pointer, struct claim claim, const struct frame *caller);

/* Always moves the block. NULL, with the block untouched, when out of memory. */
void *heap_reallocate(void *pointer, size_t size, const struct frame *caller);

/* The size that was asked for: the slack belongs to the canary. */
size_t heap_usable_size(void *pointer, const struct frame *caller);

/* The block whose slot includes address, in constant time. */
void heap_find(uintptr_t address, struct block *block);

/* The same with no lock, for a block that ought to be live. */
void heap_peek(uintptr_t address, struct block *block);

/* Revokes and checks what waits in the windows of mode=fast. */
void heap_close_windows(void);

/* Returns whether any memory went back to the system. */
bool heap_trim(void);

/* Lets a new thread set itself up before it first allocates. */
void heap_start_thread(void);

/* Takes and releases every lock but the views lock. */
void heap_lock_all(void);
void heap_unlock_all(void);

/* Each operator new has its one operator delete; C's functions all go together. */
static inline bool calls_match(enum call allocation, enum call free)
{
    return allocation < CALL_NEW ? free == CALL_FREE || free == CALL_REALLOC
                                 : free == allocation + (CALL_DELETE - CALL_NEW);
}

/* The unsampled path of mode=sample: no lock, system call or unwinding. NULL means "ask
 * heap_allocate", which then draws the same random number. */
static ALWAYS_INLINE void *heap_allocate_quickly(size_t size, enum call call)
{
    struct unguarded_cache *cache = local.quick;
    uint64_t random = local_next_random();
    if (!cache || UNLIKELY(size >= UNGUARDED_LARGEST || random < local.sample_below))
        return NULL;
    local_set_quick(NULL);
    char *bytes = unguarded_allocate_quickly(cache, size, call);
    if (LIKELY(bytes))
        local.random = random;
    local_set_quick(cache);
    return bytes;
}

/* False means "ask heap_free". */
static ALWAYS_INLINE bool heap_free_quickly(void *pointer, enum call call, size_t size)
{
    struct unguarded_cache *cache = local.quick;
    if (!cache || UNLIKELY(!region_has(REGION_UNGUARDED, (uintptr_t)pointer)))
        return false;
    struct span *span = NULL;
    struct unguarded_slot *slot = unguarded_sound_slot((uintptr_t)pointer, &span);
    if (UNLIKELY(!slot || !calls_match(slot->call, call) ||
                 (size != SIZE_UNSTATED && size != slot->size)))
        return false;
    local_set_quick(NULL);
    bool freed = unguarded_free_quickly(cache, span, (struct unguarded_item){pointer, slot});
    local_set_quick(cache);
    return freed;
}

/* NULL means "ask heap_reallocate". */
void *heap_reallocate_quickly(void *pointer, size_t size);

#endif
