/* The allocator's front door: takes the stack, asks the policy, and calls a store. It reports
 * misuse, and never sets errno. */
#ifndef DANGLE_HEAP_HEAP_H
#define DANGLE_HEAP_HEAP_H

#include "heap/stores.h"
#include "heap/thread_state.h"
#include "heap/unguarded/unguarded.h"

#include <string.h>

/* alignment is a power of two, or 0 for malloc's. Zeroed if call is CALL_CALLOC. NULL when out of
 * memory. */
void *heap_allocate(size_t size, size_t alignment, enum call call, const struct frame *caller);
void heap_free(void *pointer, const struct claim *claim, const struct frame *caller);

/* Moves the block, unless it keeps being resized a little at a time. NULL, with the block
 * untouched, when out of memory. */
void *heap_reallocate(void *pointer, size_t size, const struct frame *caller);

/* The size that was asked for: the slack belongs to the canary. */
size_t heap_usable_size(void *pointer, const struct frame *caller);

/* Checks every canary and all poison, as at exit. */
void heap_check_all(void);

/* Returns whether any memory went back to the system. */
bool heap_trim(void);

/* Maps all that unguarded blocks may need, before a sandbox takes mmap away. */
void heap_map_ahead(void);

/* Lets a new thread set itself up before it first allocates. */
void heap_start_thread(void);

/* The unsampled path of mode=sample: no lock, system call or unwinding. NULL means "ask
 * heap_allocate", which then draws the same random number. */
static ALWAYS_INLINE void *heap_allocate_quickly(size_t size, enum call call)
{
    struct slot_cache *cache = this_thread.quick;
    uint64_t random = thread_next_random();
    if (!cache || UNLIKELY(random < this_thread.sample_below))
        return NULL;
    thread_set_quick(NULL);
    char *bytes = unguarded_allocate_quickly(cache, size,
                                             heap_event_make(STACK_NONE, THREAD_NONE, call), false);
    if (LIKELY(bytes))
        this_thread.random = random;
    thread_set_quick(cache);
    return bytes;
}

/* False means "ask heap_free". */
static ALWAYS_INLINE bool heap_free_quickly(void *pointer, enum call call, size_t size)
{
    struct slot_cache *cache = this_thread.quick;
    struct live_slot found;
    if (!cache || UNLIKELY(!region_has(REGION_UNGUARDED, (uintptr_t)pointer) ||
                           !unguarded_is_sound(pointer, call, size, &found, false)))
        return false;
    thread_set_quick(NULL);
    unguarded_free_slot(cache, &found, pointer, (struct heap_event){0}, false);
    thread_set_quick(cache);
    return true;
}

/* NULL means "ask heap_reallocate". */
void *heap_reallocate_quickly(void *pointer, size_t size);

#endif
