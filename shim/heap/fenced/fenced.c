#include "heap/fenced/fenced.h"

#include "base/meta.h"
#include "base/sys.h"
#include "heap/fenced/page_run.h"
#include "heap/fenced/remains.h"
#include "heap/pattern.h"
#include "heap/thread_state.h"
#include "pages/limits.h"

#include <errno.h>
#include <string.h>

#define LONGEST_CANARY (4 * KIB)
#define RECENT_RECORDS 512

/* With fence=off, what a stray read may cover on either side. Also the canary of a block that is
 * resized in place, which must be cheap to move. */
#define MARGIN ((size_t)256)

/* Shifting a block to its fence touches every page, which a sparse giant cannot afford. */
#define LONGEST_SHIFTED (256 * MIB)

/* An entry of the indirect address table: it has one block after another, and counts their deaths.
 * Records are never freed, so a reader with no lock finds at worst another block's. */
struct fenced_record {
    struct page_run run;
    struct fenced_record *older, *next_spare;
    _Atomic uintptr_t address; /* 0 while it is spare */
    _Atomic size_t size;
    uint64_t b;
    uint32_t counter;
    struct heap_event allocation;
    bool is_chosen, has_headroom;
    atomic_bool is_taken;
    uint8_t alignment_order;
    _Atomic uint8_t skip_checks;
    uint8_t small_steps;
};

struct lock fenced_lock;

static struct fenced_record *_Atomic newest;
static struct fenced_record *spare;
static struct history_writer history;
static struct usage usage, usage_of_large;

static struct fenced_record *live_at(uintptr_t address)
{
    struct page_run *run = page_run_at(address);
    return run && !run->is_dead ? (struct fenced_record *)run : NULL;
}

static void describe(const struct fenced_record *record, struct block *block)
{
    struct range pages = page_run_pages(&record->run);
    size_t longest = record->has_headroom ? MARGIN : LONGEST_CANARY;
    *block = (struct block){
        .state = BLOCK_LIVE,
        .guarded = true,
        .is_chosen = record->is_chosen,
        .is_taken = record->is_taken,
        .alignment_order = record->alignment_order,
        .skip_checks = record->skip_checks,
        .address = record->address,
        .bytes = (char *)record->address,
        .size = record->size,
        .canary_before = (uint32_t)min_size(record->address - pages.start, longest),
        .canary_after = (uint32_t)min_size(pages.end - record->address - record->size, longest),
        .b = record->b,
        .counter = record->counter,
        .allocation = record->allocation};
}

static void peek(uintptr_t address, struct block *block)
{
    const struct fenced_record *record = live_at(address);
    if (record)
        describe(record, block);
    else
        *block = (struct block){.state = BLOCK_FORGOTTEN, .guarded = true};
}

/* Under the lock, so that a block which another thread is freeing is seen before or after. */
static void find(uintptr_t address, struct block *block)
{
    bool is_entered = thread_try_entering_heap();
    bool is_locked = is_entered && lock_acquire_or_give_up(&fenced_lock);
    peek(address, block);
    if (is_locked)
        lock_release(&fenced_lock);
    if (is_entered)
        thread_leave_heap();
}

size_t fenced_room(uintptr_t address)
{
    /* The first blocks of a stack are often a program's busiest buffers. */
    static const struct fenced_record *_Atomic recent[RECENT_RECORDS];
    const struct fenced_record *_Atomic *hint = &recent[address / (4 * KIB) % RECENT_RECORDS];
    const struct fenced_record *record = atomic_load_explicit(hint, memory_order_relaxed);
    size_t room = record ? room_in(record->address, record->size, address) : 0;
    if (LIKELY(room > 0) || !(record = live_at(address)))
        return room;
    atomic_store_explicit(hint, record, memory_order_relaxed);
    return room_in(record->address, record->size, address);
}

/* Not on its fences. */
static bool owns(uintptr_t address)
{
    const struct fenced_record *record = live_at(address);
    return record && range_contains(page_run_pages(&record->run), address);
}

static void skip_checks(uintptr_t address, enum skip_checks reason)
{
    struct fenced_record *record = live_at(address);
    if (record)
        record->skip_checks |= reason;
}

uint8_t fenced_small_steps(uintptr_t address)
{
    const struct fenced_record *record = live_at(address);
    return record ? record->small_steps : 0;
}

static uint32_t guard_counter(const struct block *freed)
{
    const struct fenced_record *record = newest;
    while (record && record->b != freed->b)
        record = record->older;
    return record ? record->counter : freed->counter + 1;
}

/* The record stays spare until activate_record. NULL when out of memory. */
static struct fenced_record *next_record(void)
{
    if (!spare && (spare = meta_alloc(sizeof *spare))) {
        spare->b = usage_number_slots(1);
        spare->older = newest;
        newest = spare;
    }
    return spare;
}

struct layout {
    size_t offset, length; /* of the block in its pages, and of those */
};

static struct layout lay_out(struct request request, struct fencing fencing)
{
    request.alignment = max_size(request.alignment, fencing.least_alignment);
    size_t alignment = min_size(request.alignment, page_size());
    bool is_open = fencing.side == FENCE_OFF;
    size_t before = is_open && alignment <= MARGIN ? MARGIN : 0;
    size_t taken = align_up(request.size + fencing.headroom + (is_open ? MARGIN : 0), alignment);
    /* A block of no bytes points at its fence, but still has a page to be known by. */
    size_t length = align_up(max_size(before + taken, 1), page_size());
    size_t offset = fencing.side == FENCE_AFTER ? length - taken : before;
    return (struct layout){align_down(offset, request.alignment), length};
}

static void count(const struct fenced_record *record, ptrdiff_t sign)
{
    struct usage change = {.live_blocks = (size_t)sign, .live_bytes = (size_t)sign * record->size};
    usage = usage_sum(usage, change);
    if (record->size >= FENCED_LARGE)
        usage_of_large = usage_sum(usage_of_large, change);
    struct range pages = page_run_pages(&record->run);
    usage_add_memory(sign * (ptrdiff_t)(pages.end - pages.start));
}

static char *activate_record(size_t offset, struct request request, struct fencing fencing)
{
    struct fenced_record *record = spare;
    spare = record->next_spare;
    record->address = page_run_pages(&record->run).start + offset;
    record->size = request.size;
    record->allocation = request.allocation;
    record->is_chosen = fencing.is_chosen;
    record->has_headroom = fencing.headroom > 0;
    record->small_steps = fencing.small_steps;
    record->skip_checks = SKIP_NONE;
    record->alignment_order = (uint8_t)floor_log2(request.alignment);
    usage.allocated_blocks++;
    usage.allocated_bytes += request.size;
    count(record, 1);
    struct block block;
    describe(record, &block);
    canaries_write(&block);
    return block.bytes;
}

static void retire_record(struct fenced_record *record, struct freeing freeing)
{
    struct block block;
    describe(record, &block);
    block.free = freeing.event;
    block.freed_at = sys_microseconds();
    history_add(&history, freeing.log, &block);
    count(record, -1);
    record->counter++;
    record->address = 0;
    record->is_taken = false;
    record->next_spare = spare;
    spare = record;
}

char *fenced_allocate(struct request request, struct fencing fencing)
{
    struct layout layout = lay_out(request, fencing);
    char *bytes = NULL;
    lock_acquire(&fenced_lock);
    struct fenced_record *record = next_record();
    if (record) {
        record->run.is_optional = fencing.is_optional;
        if (page_run_map(&record->run, layout.length, request.alignment, fencing.is_one_of_many))
            bytes = activate_record(layout.offset, request, fencing);
    } else if (fencing.is_optional) {
        limits_blame(ENOMEM);
    }
    lock_release(&fenced_lock);
    return bytes;
}

static bool take(uintptr_t address, struct block *block)
{
    lock_acquire(&fenced_lock);
    struct fenced_record *record = live_at(address);
    bool can_take = record && record->address == address && !record->is_taken;
    if (can_take) {
        record->is_taken = true;
        describe(record, block);
    }
    lock_release(&fenced_lock);
    return can_take;
}

static void put_back(const struct block *block)
{
    lock_acquire(&fenced_lock);
    live_at(block->address)->is_taken = false;
    lock_release(&fenced_lock);
}

static void free_block(const struct block *block, struct freeing freeing)
{
    lock_acquire(&fenced_lock);
    struct fenced_record *record = live_at(block->address);
    remains_keep(block->address, record->size);
    retire_record(record, freeing);
    page_run_unmap(&record->run);
    lock_release(&fenced_lock);
}

static char *move(struct fenced_record *source, struct freeing freeing, struct request request,
                  struct fencing fencing)
{
    size_t offset = source->address - page_run_pages(&source->run).start;
    size_t kept = min_size(source->size, request.size);
    struct layout layout = lay_out(request, fencing);
    if (kept > LONGEST_SHIFTED && offset % fencing.least_alignment == 0)
        layout = (struct layout){offset,
                                 align_up(offset + request.size + fencing.headroom, page_size())};
    struct fenced_record *target = next_record();
    if (offset + kept > layout.length || !target ||
        !page_run_move(&source->run, &target->run, layout.length))
        return NULL;
    char *pages = (char *)page_run_pages(&target->run).start;
    if (layout.offset != offset)
        memmove(pages + layout.offset, pages + offset, kept);
    char *bytes = activate_record(layout.offset, request, fencing);
    retire_record(source, freeing);
    return bytes;
}

char *fenced_move(uintptr_t old, struct freeing freeing, struct request request,
                  struct fencing fencing)
{
    lock_acquire(&fenced_lock);
    struct fenced_record *source = live_at(old);
    bool can_move = !source->run.is_joined && !source->skip_checks;
    char *bytes = can_move ? move(source, freeing, request, fencing) : NULL;
    lock_release(&fenced_lock);
    return bytes;
}

bool fenced_resize(uintptr_t address, struct request request)
{
    lock_acquire(&fenced_lock);
    struct fenced_record *record = live_at(address);
    size_t room = record->has_headroom ? page_run_pages(&record->run).end - address : 0;
    bool suits = request.size <= room && request.size + page_size() > room / 2;
    if (suits) {
        count(record, -1);
        record->size = request.size;
        record->allocation.call = request.allocation.call;
        count(record, 1);
        struct block block;
        describe(record, &block);
        canaries_write(&block);
    }
    lock_release(&fenced_lock);
    return suits;
}

static void visit_live(block_visitor *visit, void *context)
{
    struct block block;
    for (const struct fenced_record *record = newest; record; record = record->older) {
        if (record->address) {
            describe(record, &block);
            visit(&block, context);
        }
    }
}

static struct usage copy_of(const struct usage *counts)
{
    lock_acquire(&fenced_lock);
    struct usage copy = *counts;
    lock_release(&fenced_lock);
    return copy;
}

static struct usage usage_of_all(void)
{
    return copy_of(&usage);
}

struct usage fenced_usage_of_large(void)
{
    return copy_of(&usage_of_large);
}

static void copy_remains(const struct block *freed, struct range wanted, char *copy)
{
    remains_copy(freed->address, wanted, copy);
}

const struct store fenced_store = {.find = find,
                                   .peek = peek,
                                   .take = take,
                                   .put_back = put_back,
                                   .free = free_block,
                                   .skip_checks = skip_checks,
                                   .guard_counter = guard_counter,
                                   .copy_remains = copy_remains,
                                   .owns = owns,
                                   .visit = visit_live,
                                   .usage = usage_of_all};
