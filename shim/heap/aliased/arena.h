/* The store of aliased blocks, which share physical pages but never virtual ones. Threads spread
 * over a few arenas, each with one lock; a block goes back to the arena that it came from. */
#ifndef DANGLE_HEAP_ALIASED_ARENA_H
#define DANGLE_HEAP_ALIASED_ARENA_H

#include "heap/aliased/bin.h"
#include "heap/aliased/window.h"
#include "heap/store.h"

#define ARENA_COUNT 8

struct arena {
    _Alignas(CACHE_LINE) struct bin_set bins; /* first, so that a view's owner is its arena */
    _Atomic unsigned threads;
    struct usage usage;
    struct window window;
    struct history_writer history;
};

extern const struct store aliased_store;
extern struct arena arenas[ARENA_COUNT];

/* The one with the fewest threads. */
struct arena *arena_join(void);
void arena_leave(struct arena *arena);

/* NULL at a limit. */
char *arena_allocate(struct arena *arena, const struct shape *shape, struct request request);

/* As window_close. */
uintptr_t arena_close_window(struct arena *arena);

/* As heap_room, for an address in REGION_ALIASED. */
size_t arena_room(uintptr_t address);

/* For a SIGBUS in a live block's frame: maps the page again. */
bool arena_restore_page(uintptr_t address);

void arenas_trim(void);

/* For tests, while no other thread runs. */
bool arenas_are_sound(void);

#endif
