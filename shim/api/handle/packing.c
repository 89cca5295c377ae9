/* Each bin's partly used spans are lined up, those with unmovable blocks first. If they hold n
 * blocks, the first n slots of the line are kept, and every block behind them moves into a hole
 * among them. So no block moves twice, and a second run moves nothing. */
#include "api/handle/packing.h"

#include "api/handle/handle_span.h"
#include "api/handle/reservation.h"
#include "base/meta.h"

#define WORD_BITS 64

struct packing {
    uint32_t kept;   /* slots */
    uint32_t cursor; /* no slot before it is a hole */
    bool anchored;
    uint64_t holes[]; /* a bit for each slot */
};

static size_t packing_size(const struct handle_span *span)
{
    return sizeof(struct packing) +
           align_up(span->capacity, WORD_BITS) / WORD_BITS * sizeof(uint64_t);
}

static bool is_hole(const struct handle_span *span, size_t slot)
{
    return span->packing->holes[slot / WORD_BITS] >> (slot % WORD_BITS) & 1;
}

static void flip(struct handle_span *span, size_t slot)
{
    span->packing->holes[slot / WORD_BITS] ^= (uint64_t)1 << (slot % WORD_BITS);
}

static uintptr_t slot_address(const struct handle_span *span, size_t slot)
{
    return span->base + slot * span->slot_size;
}

/* Takes the bin's spans out of it, as a list. One that there is no memory to plan for stays. */
static struct handle_span *survey(struct span_bin *bin)
{
    struct handle_span *line = NULL;
    for (struct handle_span *span = bin->open, *next = NULL; span; span = next) {
        next = span->next;
        span->packing = meta_alloc(packing_size(span));
        if (!span->packing)
            continue;
        for (size_t i = 0; i < span->free_count; i++)
            flip(span, span->free[i] * GRAIN / span->slot_size);
        span_unlink(span);
        span->next = line;
        line = span;
    }
    return line;
}

/* The span of entry b, if it is a block in one that was surveyed. */
static struct handle_span *surveyed_span(entry_index b)
{
    struct handle_span *span = has_block(state_at(b)) ? placement_of(handle_at(b)).span : NULL;
    return span && span->packing ? span : NULL;
}

/* None if it may not. A thread's cache can close and open the entry at any time, so it is the move
 * itself that makes sure of the handle. */
static dg_handle movable_block(entry_index b, block_test *is_movable)
{
    uint64_t state = state_at(b);
    dg_handle h = {(state & KEY_MASK) | b};
    return is_live(state) && !(state & (STATE_STAYS | STATE_HAS_PARTS)) && is_movable(h) ? h
                                                                                         : DG_NONE;
}

static struct handle_span *plan(struct handle_span *spans)
{
    struct handle_span *line = NULL;
    struct handle_span *others = NULL;
    struct handle_span **end = &line;
    size_t blocks = 0;
    for (struct handle_span *span = spans, *next = NULL; span; span = next) {
        next = span->next;
        blocks += span->capacity - span->free_count;
        if (span->packing->anchored) {
            *end = span;
            end = &span->next;
        } else {
            span->next = others;
            others = span;
        }
    }
    *end = others;
    for (struct handle_span *span = line; span; span = span->next) {
        span->packing->kept = (uint32_t)min_size(blocks, span->capacity);
        blocks -= span->packing->kept;
    }
    return line;
}

/* Moves *target along its line to the first span with a hole among its kept slots. */
static bool find_hole(struct handle_span **target)
{
    for (; *target; *target = (*target)->next)
        for (struct packing *packing = (*target)->packing; packing->cursor < packing->kept;
             packing->cursor++)
            if (is_hole(*target, packing->cursor))
                return true;
    return false;
}

static void evacuate(dg_handle h, struct handle_span *span, struct handle_span **target,
                     block_mover *move)
{
    size_t slot = (address_of(h) - span->base) / span->slot_size;
    if (slot < span->packing->kept || !find_hole(target))
        return;
    size_t hole = (*target)->packing->cursor;
    struct handle_place placement = {slot_address(*target, hole), *target};
    if (move(h, placement)) {
        flip(span, slot);
        flip(*target, hole);
    }
}

/* Rebuilds the stack of free slots, lowest on top, and gives back the pages that have no block. */
static size_t settle(struct handle_span *span)
{
    size_t bytes = 0;
    uintptr_t unused_end = span->base + SPAN_SIZE;
    span->free_count = 0;
    for (size_t slot = span->capacity; slot-- > 0;) {
        if (is_hole(span, slot)) {
            span_push(span, slot_address(span, slot));
        } else {
            bytes += extent_discard((struct range){slot_address(span, slot + 1), unused_end});
            unused_end = slot_address(span, slot);
        }
    }
    meta_free(span->packing, packing_size(span));
    span->packing = NULL;
    if (span->free_count == span->capacity)
        return span_destroy(span);
    if (span->free_count > 0)
        span_link(span);
    return bytes + extent_discard((struct range){span->base, unused_end});
}

size_t packing_run(block_test *is_movable, block_mover *move)
{
    struct handle_span *lines[BIN_COUNT];
    struct handle_span *targets[BIN_COUNT];
    size_t count = table_count();
    for (size_t bin = 0; bin < BIN_COUNT; bin++)
        lines[bin] = survey(&span_bins[bin]);
    for (size_t b = 1; b < count; b++) {
        struct handle_span *span = surveyed_span((entry_index)b);
        if (span && !movable_block((entry_index)b, is_movable).bits)
            span->packing->anchored = true;
    }
    for (size_t bin = 0; bin < BIN_COUNT; bin++)
        targets[bin] = lines[bin] = plan(lines[bin]);
    for (size_t b = 1; b < count; b++) {
        struct handle_span *span = surveyed_span((entry_index)b);
        dg_handle h = span ? movable_block((entry_index)b, is_movable) : DG_NONE;
        if (h.bits)
            evacuate(h, span, &targets[span->bin], move);
    }
    size_t bytes = span_release_spares();
    for (size_t bin = 0; bin < BIN_COUNT; bin++) {
        for (struct handle_span *span = lines[bin], *next = NULL; span; span = next) {
            next = span->next;
            bytes += settle(span);
        }
    }
    return bytes;
}
