/* The heap's door: the only header of this folder that other folders include. Nothing here sets
 * errno. */
#ifndef DANGLE_HEAP_HEAP_H
#define DANGLE_HEAP_HEAP_H

#include "base/fork_steps.h"
#include "heap/block.h"
#include "heap/diagnose.h"
#include "heap/misuse.h"
#include "heap/pools.h"
#include "heap/providers.h"
#include "heap/scratch.h"
#include "heap/unset.h"
#include "heap/usage.h"

/* Allocating and freeing: heap.c. These report misuse. */

/* Call it in each thread before that first allocates. */
void heap_start_thread(void);

/* alignment is a power of two, or 0 for malloc's. Zeroed if call is CALL_CALLOC, and otherwise
 * filled. NULL when out of memory. */
void *heap_allocate(size_t size, size_t alignment, enum call call, const struct frame *caller);

void heap_free(void *pointer, struct claim claim, const struct frame *caller);

/* Moves the block, unless it keeps being resized a little at a time. NULL, with the block
 * untouched, when out of memory. */
void *heap_reallocate(void *pointer, size_t size, const struct frame *caller);

/* The same for the block of a handle. Its new bytes are zero, and it is freed by CALL_KILL,
 * CALL_RESIZE or CALL_COMPACT. A block that moves keeps its birth. */
void *heap_allocate_for_handle(size_t size, size_t alignment, struct event birth);
void *heap_reallocate_for_handle(void *pointer, size_t size, const struct frame *caller);

/* Has watcher called after each call that may have freed the block at address. There is only one.
 */
typedef void free_watcher(uintptr_t address, enum call call, const struct frame *caller);
void heap_watch_frees(free_watcher *watcher);

/* The size that was asked for: the slack belongs to the canary. */
size_t heap_usable_size(void *pointer, const struct frame *caller);

/* The whole heap: upkeep.c. */

/* Checks every canary and all poison, as at exit. */
void heap_check_all(void);

/* Returns whether any memory went back to the system. */
bool heap_trim(void);

/* Maps all that unguarded blocks may need, before a sandbox takes mmap away. */
void heap_map_ahead(void);

struct heap_stats {
    struct usage guarded, unguarded;
    struct usage fenced, large;            /* among the guarded, and among the fenced */
    size_t unrevoked, memory, peak_memory; /* as in struct totals */
};

/* Its cost does not depend on the number of blocks. */
struct heap_stats heap_stats(void);
void heap_print_stats(void);

/* Looking for blocks: bounds.c and stores.c. Safe in a signal handler. */

#define ROOM_UNKNOWN SIZE_MAX

/* The bytes from address to the end of its live block. 0 in a freed block, between blocks, or for
 * poison; ROOM_UNKNOWN outside the heap. Takes no lock and makes no system call. */
size_t heap_room(uintptr_t address);

/* Whether we are in a signal handler that interrupted this thread inside the heap. */
bool heap_is_interrupted(void);

/* Every lock of the heap. */
void heap_lock_all(void);
void heap_unlock_all(void);

/* The same for a signal handler, which may have interrupted a holder. */
bool heap_lock_all_or_give_up(void);

/* These two need every lock. Other threads must be stopped for the list of live blocks to be whole.
 * The second says whether the page holds blocks, under any of its addresses. */
void heap_visit(block_visitor *visit, void *context);
bool heap_owns(uintptr_t page);

/* What the program does to its pages and descriptors: paging.c. */

/* Before madvise with advice that may change the contents. True if the heap has done the work. */
bool heap_before_advice(struct range pages, int advice);
void heap_after_protection(struct range pages, int protection);

/* For when the kernel has refused mlockall, since it holds all our mappings against ulimit -l.
 * False, with nothing locked, if the program's own do not fit either. */
bool heap_lock_memory_piece_by_piece(int flags);
void heap_after_mlockall(void);

/* The program is about to take the number of our userfaultfd. */
void heap_move_descriptor(void);

/* For SIGSEGV and SIGBUS: maps again what a fork or the kernel took from a live block. Returns
 * whether the instruction can be run again. */
bool heap_repair_fault(int signal_number, uintptr_t address);

/* Fork: upkeep.c and aliased/snapshot.c. */

extern const struct fork_hooks heap_windows_fork, heap_stores_fork, heap_views_fork,
    heap_snapshot_fork;

/* Whether a fork must copy shared memory. Needs the lock of heap_views_fork. */
bool heap_needs_snapshot(void);

/* Whether a forked child lacks the memory at address until it has run our handlers. */
bool heap_is_shared_at(uintptr_t address);

/* Whether this is a vfork child or the like, whose changes to our state its parent would see. */
bool heap_is_borrowed(void);

/* For clone with CLONE_FILES: the child must leave our descriptor open for the parent. */
void heap_share_descriptors(bool shared);

#endif
