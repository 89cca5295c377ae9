#include "heap/unguarded/unguarded.h"

struct slot_cache *unguarded_own_cache(void)
{
    if (!this_thread.cache && this_thread.arena && !this_thread.has_ended)
        this_thread.cache = cache_adopt();
    return this_thread.cache;
}

static void describe(const struct span *span, size_t index, struct block *block)
{
    bool has_stacks = slots_have_stacks;
    struct slot_item item = span_item(span, index);
    union slot_status status = slot_status(item.slot);
    bool is_live = slot_is_live(status);
    char *bytes = slot_block(item.start, status, has_stacks);
    *block = (struct block){.state = is_live ? BLOCK_LIVE : BLOCK_FREED,
                            .skip_checks = status.skip_checks,
                            .is_taken = status.state == SLOT_TAKEN,
                            .alignment_order = status.alignment_order,
                            .address = (uintptr_t)bytes,
                            .bytes = bytes,
                            .size = status.size,
                            .b = span->first_b + index,
                            .counter = status.counter - !is_live,
                            .allocation.call = status.call};
    if (has_stacks)
        block->allocation = item.slot->events[0];
    if (has_stacks && !is_live)
        block->free = item.slot->events[1];
    if (status.state != SLOT_CLEAN)
        block->canary_before = (uint32_t)slot_lead(has_stacks);
    size_t slack = (size_t)(item.start + span->slot_size - bytes) - status.size;
    if (is_live)
        block->canary_after =
            (uint32_t)min_size(slack, slot_canary_words(has_stacks) * sizeof(uint64_t));
    else if (status.state == SLOT_POISONED)
        block->poisoned = (uint32_t)slot_poison_length(status.size, has_stacks);
    else if (status.counter == 0)
        block->state = BLOCK_NONE;
}

/* The few bytes at either end of a span go with the slot beside them. */
static size_t nearest_index(const struct span *span, uintptr_t address)
{
    return address < span->start ? 0 : min_size(span_index_of(span, address), span->slot_count - 1);
}

static void find(uintptr_t address, struct block *block)
{
    const struct span *span = span_at(address);
    if (span)
        describe(span, nearest_index(span, address), block);
    else
        *block = (struct block){.state = BLOCK_NONE};
}

static bool step(struct block *block, enum direction direction)
{
    const struct span *span = span_at(block->address);
    if (!span)
        return false;
    size_t index = nearest_index(span, block->address) + (size_t)direction;
    if (index >= span->slot_count) {
        struct range own = span_range(span);
        uintptr_t beyond = direction == UPWARDS ? own.end : own.start - 1;
        span = region_has(REGION_UNGUARDED, beyond) ? span_at(beyond) : NULL;
        if (!span)
            return false;
        index = nearest_index(span, beyond);
    }
    describe(span, index, block);
    return true;
}

static void skip_checks(uintptr_t address, enum skip_checks reason)
{
    const struct span *span = span_at(address);
    if (span)
        span_item(span, nearest_index(span, address)).slot->status |=
            (union slot_status){.skip_checks = reason}.word;
}

static uint32_t guard_counter(const struct block *block)
{
    struct block present;
    find(block->address, &present);
    return present.counter + (present.state != BLOCK_LIVE);
}

bool unguarded_find_by_poison(uintptr_t pointer, struct block *block)
{
    bool found = false;
    for (uintptr_t address = slot_poisoned_address(pointer); region_has(REGION_UNGUARDED, address);
         address += MIN_ALIGNMENT << POISON_NAME_BITS) {
        struct block candidate;
        find(address, &candidate);
        if ((slot_poison(address) ^ pointer) >> POISON_OFFSET_BITS != 0 ||
            candidate.state == BLOCK_NONE || candidate.address != address ||
            (candidate.state == BLOCK_LIVE && (found || candidate.counter == 0)))
            continue;
        *block = candidate;
        found = true;
    }
    return found;
}

char *unguarded_allocate(struct request request, uintptr_t *damaged)
{
    struct slot_cache *cache = unguarded_own_cache();
    bool has_stacks = slots_have_stacks;
    unsigned class = unguarded_class_for(request.size, request.alignment, has_stacks);
    struct slot_item item;
    if (class == UNGUARDED_CLASSES || !cache_take(cache, class, &item))
        return NULL;
    union slot_status status = slot_status(item.slot);
    if (!slot_poison_is_intact(item.start, status, has_stacks)) {
        *damaged = (uintptr_t)slot_block(item.start, status, has_stacks);
        cache_put(cache, class, item);
        return NULL;
    }
    cache_count_allocation(cache, request.size);
    if (status.state == SLOT_POISONED)
        slot_wipe(item.slot, status, slot_block(item.start, status, has_stacks), has_stacks);
    return slot_allocate(item, status, unguarded_class_size(class), request.size, request.alignment,
                         request.allocation, has_stacks);
}

/* Undoes what the program's mprotect or madvise did to the pages that the slot has to itself. */
static void renew_pages(const struct span *span, struct slot_item item)
{
    struct range own = {(uintptr_t)item.start, (uintptr_t)item.start + span->slot_size};
    if (span->slot_count == 1)
        own = span_range(span);
    own = (struct range){align_up(own.start, page_size()), align_down(own.end, page_size())};
    if (own.start < own.end)
        memory_map_over(own.start, own.end - own.start, PROT_READ | PROT_WRITE);
}

static bool take(uintptr_t address, struct block *block)
{
    const struct span *span = span_at(address);
    if (!span)
        return false;
    size_t index = nearest_index(span, address);
    struct slot_item item = span_item(span, index);
    union slot_status status;
    do {
        status = slot_status(item.slot);
        if (status.state != SLOT_LIVE ||
            (uintptr_t)slot_block(item.start, status, slots_have_stacks) != address)
            return false;
    } while (!slot_take(item.slot, status));
    describe(span, index, block);
    return true;
}

static void put_back(const struct block *block)
{
    const struct span *span = span_at(block->address);
    /* skip_checks may be changing other bits. */
    span_item(span, nearest_index(span, block->address)).slot->status ^=
        (union slot_status){.state = SLOT_TAKEN ^ SLOT_LIVE}.word;
}

static void free_block(const struct block *block, struct freeing freeing)
{
    const struct span *span = span_at(block->address);
    struct slot_item item = span_item(span, nearest_index(span, block->address));
    union slot_status status = slot_status(item.slot);
    if (status.skip_checks)
        renew_pages(span, item);
    unguarded_free_slot(&(struct live_slot){span, item.start, block->bytes, item.slot, status},
                        freeing.event, slots_have_stacks);
}

static void visit_live(block_visitor *visit, void *context)
{
    struct block block;
    for (const struct span *span = spans_newest(); span; span = span->older) {
        for (size_t index = 0; index < span->slot_count; index++) {
            union slot_status status = slot_status(span_item(span, index).slot);
            if (slot_is_live(status)) {
                describe(span, index, &block);
                visit(&block, context);
            }
        }
    }
}

static bool is_damaged(const struct span *span, struct slot_item item)
{
    union slot_status status = slot_status(item.slot);
    bool is_intact = status.state == SLOT_LIVE
                         ? status.skip_checks ||
                               slot_canaries_are_intact(
                                   slot_block(item.start, status, slots_have_stacks), status.size,
                                   item.start + span->slot_size, slots_have_stacks)
                         : slot_poison_is_intact(item.start, status, slots_have_stacks);
    atomic_thread_fence(memory_order_acquire);
    return !is_intact && slot_status(item.slot).word == status.word;
}

void unguarded_visit_damaged(block_visitor *visit, void *context)
{
    struct block block;
    for (const struct span *span = spans_newest(); span; span = span->older) {
        /* The program may have protected some of it with a system call that we did not see. */
        struct range range = span_range(span);
        if (!span->is_resident || !memory_is_readable(range.start, range.end - range.start))
            continue;
        for (size_t index = 0; index < span->slot_count; index++) {
            if (is_damaged(span, span_item(span, index))) {
                describe(span, index, &block);
                visit(&block, context);
            }
        }
    }
}

static bool owns(uintptr_t page)
{
    return span_at(page) != NULL;
}

const struct store unguarded_store = {.find = find,
                                      .peek = find,
                                      .take = take,
                                      .put_back = put_back,
                                      .free = free_block,
                                      .step = step,
                                      .skip_checks = skip_checks,
                                      .guard_counter = guard_counter,
                                      .owns = owns,
                                      .visit = visit_live,
                                      .usage = caches_usage};
