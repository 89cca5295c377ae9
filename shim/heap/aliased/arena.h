/* The store of aliased blocks, which share physical pages but never virtual ones. Threads spread
 * over a few arenas, each with one lock; a block goes back to the arena that it came from. */
#ifndef DANGLE_HEAP_ALIASED_ARENA_H
#define DANGLE_HEAP_ALIASED_ARENA_H

#include "heap/aliased/bin.h"
#include "heap/aliased/window.h"
#include "heap/history.h"
#include "heap/usage.h"

#define ARENA_COUNT 8

struct arena {
    _Alignas(CACHE_LINE) struct bin_set bins; /* first, so that a view's owner is its arena */
    _Atomic unsigned threads;
    struct usage usage;
    struct window window;
    struct history_writer history;
};

extern struct arena arenas[ARENA_COUNT];

/* The one with the fewest threads. */
struct arena *arena_join(void);
void arena_leave(struct arena *arena);

/* NULL at a limit. */
char *arena_allocate(struct arena *arena, const struct shape *shape, struct request request);

/* False if the block is not live any more. Sets *full to its arena if that window is to be closed.
 */
bool arena_free(uintptr_t address, struct freeing freeing, struct arena **full);

/* As window_close. */
uintptr_t arena_close_window(struct arena *arena);

/* As their namesakes in stores.h, for an address in REGION_ALIASED. */
bool arena_step(struct block *block, enum direction direction);
size_t arena_room(uintptr_t address);
void arena_skip_checks(uintptr_t address, enum skip_checks skip_checks);
void arena_find(uintptr_t address, struct block *block);

/* The same for a signal handler whose thread may hold the lock. Unless the block is live, the
 * answer may race with other threads. */
void arena_peek(uintptr_t address, struct block *block);

/* For a SIGBUS in a live block's frame: maps the page again. */
bool arena_restore_page(uintptr_t address);

/* Copies what is left of a freed block, unless its slot has had another owner since. */
void arena_copy_remains(const struct block *freed, struct range wanted, char *copy);

/* The present guard counter of a freed block's slot. */
uint32_t arena_guard_counter(const struct block *freed);

/* With every arena locked. */
void arenas_visit(block_visitor *visit, void *context);

struct usage arenas_usage(void);
void arenas_trim(void);

/* For tests, while no other thread runs. */
bool arenas_are_sound(void);

#endif
