#include "api/zone/mediator.h"

#include "api/handle/host.h"
#include "api/handle/list.h"
#include "api/handle/reservation.h"
#include "api/handle/storage.h"
#include "api/zone/sparse.h"

#include <string.h>

#define WORD_BITS 64

/* The buddy system needs only a few. An allocator of the program's could go on for long. */
#define MAX_PASSES 64

/* A bit for each byte that an allocator has handed out. Zones that share one share a domain. */
static struct sparse occupancy;

static uint64_t domain_of(const struct zone *zone)
{
    return hash_step(hash_step(0, (uintptr_t)zone->allocator.allocate),
                     (uintptr_t)zone->allocator.context);
}

/* An allocator is never asked for nothing. */
static struct range bytes_at(uintptr_t address, size_t size)
{
    return (struct range){address, address + max_size(size, 1)};
}

static struct range words_of(struct range bytes)
{
    return sparse_words(bytes.start, bytes.end - bytes.start, WORD_BITS);
}

static uint64_t mask_in(uintptr_t word, struct range bytes)
{
    size_t first = max_size(bytes.start, word * WORD_BITS) % WORD_BITS;
    size_t last = (min_size(bytes.end, (word + 1) * WORD_BITS) - 1) % WORD_BITS;
    return (UINT64_MAX << first) & (UINT64_MAX >> (WORD_BITS - 1 - last));
}

static bool is_occupied(uint64_t domain, struct range bytes)
{
    for (struct range words = words_of(bytes); words.start < words.end; words.start++)
        if (*sparse_at(&occupancy, domain, words.start) & mask_in(words.start, bytes))
            return true;
    return false;
}

static void flip_occupied(uint64_t domain, struct range bytes)
{
    for (struct range words = words_of(bytes); words.start < words.end; words.start++)
        *sparse_at(&occupancy, domain, words.start) ^= mask_in(words.start, bytes);
}

static void vacate(uint64_t domain, struct range bytes)
{
    flip_occupied(domain, bytes);
    sparse_drop(&occupancy, domain, words_of(bytes));
}

static void end_call(struct zone *const *zone)
{
    (*zone)->busy = false;
}

#define BUSY_UNTIL_SCOPE_ENDS(zone)                                                                \
    struct zone *const calling __attribute__((cleanup(end_call))) = (zone);                        \
    calling->busy = true

static uintptr_t call_allocate(struct zone *zone, size_t size, size_t alignment)
{
    BUSY_UNTIL_SCOPE_ENDS(zone);
    return (uintptr_t)zone->allocator.allocate(zone->allocator.context, size, alignment);
}

static void call_deallocate(struct zone *zone, struct range bytes)
{
    BUSY_UNTIL_SCOPE_ENDS(zone);
    zone->allocator.deallocate(zone->allocator.context, (void *)bytes.start,
                               bytes.end - bytes.start);
}

bool mediator_is_idle(const struct zone *zone, struct api_fault *fault)
{
    if (zone->busy)
        fault_set(fault, ERROR_ALLOCATOR_VIOLATION, DG_NONE,
                  "the allocator used the zone that was calling it");
    return !zone->busy;
}

static struct range storage_of(const struct zone *zone)
{
    uintptr_t start = (uintptr_t)zone->allocator.storage;
    return (struct range){start, start ? start + zone->allocator.storage_size : ADDRESS_LIMIT};
}

static dg_handle occupant(uint64_t domain, struct range bytes)
{
    for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone)) {
        for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
            dg_handle h = handle_at(b);
            struct range other = bytes_at(address_of(h), size_of(h));
            if (domain_of(zone) == domain && other.start < bytes.end && bytes.start < other.end)
                return h;
        }
    }
    return DG_NONE;
}

/* A block that breaks the contract is not given back: it may be another's. */
static bool admit(struct zone *zone, uintptr_t address, size_t size, size_t alignment,
                  struct api_fault *fault)
{
    struct range storage = storage_of(zone);
    struct range bytes = bytes_at(address, size);
    uint64_t domain = domain_of(zone);
    if (!range_contains(storage, address) || bytes.end > storage.end) {
        fault_set(fault, ERROR_ALLOCATOR_VIOLATION, DG_NONE,
                  "the allocator returned %zu bytes at %p, outside its storage from %p to %p", size,
                  (void *)address, (void *)storage.start, (void *)storage.end);
    } else if (address % alignment != 0) {
        fault_set(fault, ERROR_ALLOCATOR_VIOLATION, DG_NONE,
                  "the allocator returned %p, which is not aligned to %zu bytes", (void *)address,
                  alignment);
    } else if (!sparse_hold(&occupancy, domain, words_of(bytes))) {
        call_deallocate(zone, bytes);
    } else if (is_occupied(domain, bytes)) {
        sparse_drop(&occupancy, domain, words_of(bytes));
        fault_set(fault, ERROR_ALLOCATOR_VIOLATION, occupant(domain, bytes),
                  "the allocator returned %zu bytes at %p, which overlap a live block", size,
                  (void *)address);
    } else {
        flip_occupied(domain, bytes);
        zone->bytes_in_use += size;
        zone->high_water = max_size(zone->high_water, bytes.end);
        return true;
    }
    return false;
}

static uintptr_t obtain(struct zone *zone, size_t size, size_t alignment, struct api_fault *fault)
{
    size = max_size(size, 1);
    uintptr_t address = call_allocate(zone, size, alignment);
    return address && admit(zone, address, size, alignment, fault) ? address : 0;
}

void mediator_note_arrival(dg_handle h)
{
    if (host() && zone_of(h)->strategy)
        host()->allocate_in_pool(zone_of(h)->id,
                                 (struct range){address_of(h), address_of(h) + size_of(h)},
                                 handle_event_unpack(entry_at(index_of(h))->birth));
}

void mediator_note_departure(dg_handle h, struct handle_event event)
{
    if (host() && zone_of(h)->strategy)
        host()->free_in_pool(zone_of(h)->id, address_of(h), handle_event_unpack(event));
}

void mediator_deallocate(struct zone *zone, struct handle_place placement, size_t size,
                         enum api_call cause)
{
    if (!zone->allocator.allocate) {
        table_lock();
        block_deallocate(placement, size, cause);
        table_unlock();
        return;
    }
    struct range bytes = bytes_at(placement.address, size);
    vacate(domain_of(zone), bytes);
    zone->bytes_in_use -= bytes.end - bytes.start;
    call_deallocate(zone, bytes);
}

static void slide(struct zone *zone, dg_handle h, block_mover *move)
{
    uint64_t domain = domain_of(zone);
    size_t size = size_of(h);
    void *context = zone->allocator.context;
    struct range from = bytes_at(address_of(h), size);
    struct range to = bytes_at(zone->strategy->lowest(context, alignment_of(state_of(h))), size);
    if (to.start < from.start && sparse_hold(&occupancy, domain, words_of(to))) {
        if (move(h, (struct handle_place){to.start, NULL})) {
            vacate(domain, from);
            flip_occupied(domain, to);
        } else {
            sparse_drop(&occupancy, domain, words_of(to));
        }
    }
    zone->strategy->claim(context, address_of(h), from.end - from.start);
}

/* Needs nothing but the contract: asks for another place, and keeps the lower of the two. */
static bool trade_down(struct zone *zone, dg_handle h, block_mover *move, struct api_fault *fault)
{
    uint64_t state = state_of(h);
    if (state & STATE_STAYS)
        return false;
    struct handle_place old = placement_of(h);
    struct handle_place offer = {obtain(zone, size_of(h), alignment_of(state), fault), NULL};
    if (!offer.address)
        return false;
    bool moved = offer.address < old.address && move(h, offer);
    mediator_deallocate(zone, moved ? old : offer, size_of(h), API_COMPACT);
    return moved;
}

static void move_down(struct zone *zone, block_mover *move, struct api_fault *fault)
{
    struct handle_list blocks __attribute__((cleanup(handle_list_free))) = {0};
    for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
        if (!handle_list_push(&blocks, handle_at(b)))
            return;
    }
    if (zone->strategy && zone->strategy->clear) {
        if (!handle_list_sort(&blocks))
            return;
        zone->strategy->clear(zone->allocator.context);
        for (size_t i = 0; i < blocks.count; i++)
            slide(zone, blocks.items[i], move);
        return;
    }
    bool moved = true;
    for (unsigned pass = 0; moved && pass < MAX_PASSES && handle_list_sort(&blocks); pass++) {
        moved = false;
        for (size_t i = blocks.count; i-- > 0 && !fault->found;)
            moved |= trade_down(zone, blocks.items[i], move, fault);
    }
}

size_t mediator_compact(struct zone *zone, block_mover *move, struct api_fault *fault)
{
    if (zone->allocator.allocate && (zone->flags & DG_MOVABLE))
        move_down(zone, move, fault);
    if (!zone->owns_storage)
        return 0;
    struct range unused = {storage_of(zone).start, align_up(zone->high_water, page_size())};
    for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
        dg_handle h = handle_at(b);
        unused.start = max_size(unused.start, bytes_at(address_of(h), size_of(h)).end);
    }
    zone->high_water = unused.start;
    return extent_discard(unused);
}

struct handle_place mediator_allocate(struct zone *zone, const struct opening *opening,
                                      block_mover *move, struct api_fault *fault)
{
    size_t size = opening->size;
    size_t alignment = opening->alignment;
    if (!zone->allocator.allocate) {
        table_lock();
        struct handle_place placement = block_allocate(opening);
        table_unlock();
        return placement;
    }
    if (size >= STORAGE_LIMIT || alignment >= STORAGE_LIMIT)
        return (struct handle_place){0};
    uintptr_t address = obtain(zone, size, alignment, fault);
    struct range storage = storage_of(zone);
    if (!address && !fault->found && (zone->flags & DG_MOVABLE) &&
        zone->bytes_in_use + size <= storage.end - storage.start) {
        move_down(zone, move, fault);
        address = obtain(zone, size, alignment, fault);
    }
    if (address)
        memset((void *)address, 0, size);
    return (struct handle_place){address, NULL};
}
