/* The records of freed blocks, within a budget. They are written far more often than read, so they
 * are packed into a log, and a report pays for the search. */
#ifndef DANGLE_HEAP_HISTORY_H
#define DANGLE_HEAP_HISTORY_H

#include "base/lock.h"
#include "heap/block.h"

#define HISTORY_FIELDS 10

/* The first frees from each stack have a log of their own, which a busy loop cannot flush out. */
enum history_log {
    HISTORY_COMMON,
    HISTORY_RARE,
    HISTORY_LOG_COUNT
};

/* How a guarded block is freed. */
struct freeing {
    struct heap_event event;
    enum history_log log;
    bool may_wait; /* in the window of mode=fast */
};

/* One writer's place in each log. All-zero is ready. */
struct history_writer {
    struct history_cursor {
        struct history_chunk *chunk;
        uint64_t previous[HISTORY_FIELDS];
    } cursors[HISTORY_LOG_COUNT];
};

/* Innermost of the heap's locks. */
extern struct lock history_lock;

void history_add(struct history_writer *writer, enum history_log log, const struct block *block);

/* The freed block whose pages include address. */
bool history_find(uintptr_t address, struct block *block);

bool history_has_forgotten(void);

/* A program with many live blocks may free them all at once, and can afford to remember it. */
void history_allow_for(size_t live_blocks);

#endif
