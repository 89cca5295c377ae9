/* What each of the three stores can do with a block that it holds. How a store makes a block is its
 * own affair: see placement.c. */
#ifndef DANGLE_HEAP_STORE_H
#define DANGLE_HEAP_STORE_H

#include "base/memory.h"
#include "heap/history.h"
#include "heap/usage.h"

struct store {
    /* The block whose slot or pages include address. peek takes no lock, so unless the block is
     * live its answer may race with other threads. */
    void (*find)(uintptr_t address, struct block *block);
    void (*peek)(uintptr_t address, struct block *block);

    /* From inside the heap. take succeeds for one thread only, and only at the start of a live
     * block. The block stays live until that thread frees it or puts it back. */
    bool (*take)(uintptr_t address, struct block *block);
    void (*put_back)(const struct block *block);
    void (*free)(const struct block *block, struct freeing freeing);

    /* As their namesakes in stores.h. step and copy_remains may be NULL. */
    bool (*step)(struct block *block, enum direction direction);
    void (*skip_checks)(uintptr_t address, enum skip_checks reason);
    uint32_t (*guard_counter)(const struct block *block);
    void (*copy_remains)(const struct block *freed, struct range wanted, char *copy);

    /* With every lock of the heap. */
    bool (*owns)(uintptr_t page);
    void (*visit)(block_visitor *visit, void *context);

    struct usage (*usage)(void);
};

#endif
