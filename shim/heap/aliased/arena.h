/* Guarded blocks that live in slabs. Threads spread over a few arenas, each with one lock; a block
 * goes back to the arena that it came from. */
#ifndef DANGLE_HEAP_ALIASED_ARENA_H
#define DANGLE_HEAP_ALIASED_ARENA_H

#include "heap/aliased/bin.h"
#include "heap/aliased/window.h"
#include "heap/history.h"
#include "heap/stats.h"

#define ARENA_COUNT 8

struct arena {
    _Alignas(CACHE_LINE) struct lock lock;
    _Atomic unsigned threads;
    unsigned rest;
    struct usage usage;
    struct view_list spare_views;
    struct window window;
    struct history_writer history;
    struct bin bins[MAX_SHAPES];
};

extern struct arena arenas[ARENA_COUNT];

/* The one with the fewest threads. */
struct arena *arena_join(void);
void arena_leave(struct arena *arena);

/* The caller sets block's size and allocation; this fills in the rest. False at a limit. */
bool arena_allocate(struct arena *arena, const struct shape *shape, struct block *block);

/* The block whose slot includes address, which is in REGION_ALIASED. */
void arena_find(uintptr_t address, struct block *block);

/* The same for a signal handler whose thread may hold the lock. Unless the block is live, the
 * answer may race with other threads. */
void arena_peek(uintptr_t address, struct block *block);

struct disposal {
    struct deed deed;
    enum history_log log;
    bool may_wait; /* in the window of mode=fast */

    /* Results. */
    size_t canary_damage;
    struct arena *full_window;
};

/* Frees the live block that starts at address and returns true. Either way, block is what was
 * found there. */
bool arena_free(uintptr_t address, struct disposal *disposal, struct block *block);

/* For a SIGBUS in a live block's frame: maps the page again. */
bool arena_restore_page(uintptr_t address);

/* The live block whose frame includes address. */
bool arena_find_on_page(uintptr_t address, struct block *block);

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
