/* Zones: mediators between handles and an allocator. See dg_zone_new(3). */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

/* Checked like a handle. All-zero is no zone. */
typedef struct dg_zone {
    uint64_t id;
} dg_zone;

/* Where dg_new allocates, and the ancestor of every other zone. */
#define DG_HEAP DG_WORD_(dg_zone, 1)

typedef enum dg_zone_flag {
    DG_MOVABLE = 1,  /* compaction may move its blocks */
    DG_COUNTED = 2,  /* a block is lost when its last reference goes */
    DG_DEFERRED = 4, /* counted, except for locals, which dg_reconcile looks at */
    DG_TRACED = 8,   /* a block is lost when dg_gc cannot reach it */
    DG_SILENT = 16,  /* a lost block is freed without a report */
    DG_ISOLATED = 32 /* no reference goes to or comes from a sibling */
} dg_zone_flag;

typedef enum dg_strategy {
    DG_BUMP,
    DG_BUDDY,
    DG_BOUNDARY_TAG
} dg_strategy;

typedef struct dg_allocator {
    void *(*allocate)(void *context, size_t size, size_t alignment); /* NULL when full */
    void (*deallocate)(void *context, void *block, size_t size);
    void *context;
    void *storage; /* that every block must lie in; NULL for anywhere */
    size_t storage_size;
} dg_allocator;

/* A zone whose memory comes from the heap, from a supplied allocator over buffer (or over its own
 * if that is NULL), or from yours. On failure they return no zone and set errno. */
dg_zone dg_zone_new(dg_zone parent, unsigned flags);
dg_zone dg_zone_over(dg_zone parent, unsigned flags, dg_strategy strategy, void *buffer,
                     size_t size);
dg_zone dg_zone_custom(dg_zone parent, unsigned flags, const dg_allocator *allocator);

/* Zeroed memory. Alignment 0 means that of max_align_t. */
dg_handle dg_new_in(dg_zone zone, size_t size, size_t alignment);

/* Both kill every block of the zone and destroy its children. */
bool dg_zone_reset(dg_zone zone);
bool dg_zone_destroy(dg_zone zone);

bool dg_zone_alive(dg_zone zone);
dg_zone dg_zone_of(dg_handle h);

/* As dg_next, for the zone's own blocks. */
dg_handle dg_next_in(dg_zone zone, dg_handle h);

/* NOLINTBEGIN(bugprone-macro-parentheses): a declared name cannot have them */
#define DG_EACH_IN(zone, h)                                                                        \
    for (dg_handle h = dg_next_in((zone), DG_NONE); h.bits; h = dg_next_in((zone), h))

/* NOLINTEND(bugprone-macro-parentheses) */

/* Makes this thread the one that may change and collect a traced or deferred zone. */
bool dg_zone_adopt(dg_zone zone);
