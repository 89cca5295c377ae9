#include "heap/unguarded/span.h"

#include "base/meta.h"
#include "heap/usage.h"

#define WORD_BITS 64
#define LEAST_GROWTH (1 * MIB)

/* Empty spans keep their memory up to this much, or a quarter of what is in use. */
#define IDLE_ALLOWANCE (8 * MIB)

bool slots_have_stacks;
struct lock span_lock;
struct span **span_leaves[UNGUARDED_REGION_SIZE / SPAN_GRANULE / SPANS_PER_LEAF];

/* Those whose memory has gone come last. */
static TAILQ_HEAD(span_queue, span) with_room[UNGUARDED_CLASSES];
static struct span *_Atomic newest;
static struct range uncut;
static size_t idle_bytes, resident_bytes;

/* Blocks are aligned, so a slot that starts with a canary is not. */
static size_t first_slot_offset(void)
{
    return (MIN_ALIGNMENT - slot_lead(slots_have_stacks)) % MIN_ALIGNMENT;
}

static size_t span_size(size_t slot_size)
{
    size_t slots = slot_size < SPAN_GRANULE ? 4 : 1;
    return align_up(first_slot_offset() + slots * slot_size, SPAN_GRANULE);
}

struct range span_range(const struct span *span)
{
    uintptr_t start = span->start - first_slot_offset();
    return (struct range){start, start + span_size(span->slot_size)};
}

static bool is_discarded(const struct span *span)
{
    return span->free_count == span->slot_count && !span->is_resident;
}

static bool grow(size_t size)
{
    const size_t steps[] = {max_size(size, LEAST_GROWTH), size};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        uintptr_t start = 0;
        struct page_request wanted = {.size = steps[i],
                                      .alignment = SPAN_GRANULE,
                                      .protection = PROT_READ | PROT_WRITE,
                                      .need = MAP_VITAL};
        if (region_claim(REGION_UNGUARDED, wanted, &start) != 0)
            continue;
        uncut = (struct range){start == uncut.end ? uncut.start : start, start + steps[i]};
        return true;
    }
    return false;
}

void spans_keep_in_hand(size_t size)
{
    lock_acquire(&span_lock);
    while (size >= LEAST_GROWTH && uncut.end - uncut.start < size && !grow(size))
        size /= 2;
    lock_release(&span_lock);
}

static bool enter_in_leaves(struct span *span, struct range range)
{
    for (uintptr_t address = range.start; address < range.end; address += SPAN_GRANULE) {
        size_t granule = (address - regions[REGION_UNGUARDED].used.start) / SPAN_GRANULE;
        struct span ***leaf = &span_leaves[granule / SPANS_PER_LEAF];
        struct span **spans = *leaf ? *leaf : meta_alloc(SPANS_PER_LEAF * sizeof(struct span *));
        if (!spans)
            return false;
        __atomic_store_n(leaf, spans, __ATOMIC_RELEASE);
        __atomic_store_n(&spans[granule % SPANS_PER_LEAF], span, __ATOMIC_RELEASE);
    }
    return true;
}

static struct span *create(unsigned class)
{
    size_t slot_size = unguarded_class_size(class);
    size_t size = span_size(slot_size);
    size_t count = slot_size < SPAN_GRANULE ? (size - first_slot_offset()) / slot_size : 1;
    size_t slots_end = sizeof(struct span) + count * slot_record_size(slots_have_stacks);
    size_t record_size = slots_end + align_up(count, WORD_BITS) / 8;
    if (uncut.end - uncut.start < size && !grow(size))
        return NULL;
    /* Leaves first, so that nothing can fail once the span can be found. */
    struct range range = {uncut.start, uncut.start + size};
    struct span *span = enter_in_leaves(NULL, range) ? meta_alloc(record_size) : NULL;
    if (!span)
        return NULL;
    *span = (struct span){.start = range.start + first_slot_offset(),
                          .reciprocal = ((uint64_t)1 << SPAN_RECIPROCAL_BITS) / slot_size + 1,
                          .slot_size = (uint32_t)slot_size,
                          .slot_count = (uint32_t)count,
                          .record_size = (uint32_t)slot_record_size(slots_have_stacks),
                          .class = class,
                          .free_count = (uint32_t)count,
                          .older = newest,
                          .first_b = usage_number_slots(count),
                          .free_bits = (uint64_t *)((char *)span + slots_end)};
    for (size_t first = 0; first < count; first += WORD_BITS)
        span->free_bits[first / WORD_BITS] =
            UINT64_MAX >> (WORD_BITS - min_size(count - first, WORD_BITS));
    enter_in_leaves(span, range);
    uncut.start = range.end;
    newest = span;
    if (TAILQ_EMPTY(&with_room[class]))
        TAILQ_INIT(&with_room[class]);
    TAILQ_INSERT_HEAD(&with_room[class], span, with_room);
    return span;
}

static void set_resident(struct span *span, bool is_resident)
{
    ptrdiff_t change = (ptrdiff_t)span_size(span->slot_size) * (is_resident ? 1 : -1);
    span->is_resident = is_resident;
    resident_bytes += (size_t)change;
    usage_add_memory(change);
}

/* A class that has filled one span is likely to fill the next, and one call is cheaper than a
 * fault for each page. Programs often leave most of a long block untouched, though. */
static void make_resident(struct span *span)
{
    static bool has_had_a_span[UNGUARDED_CLASSES];
    if (has_had_a_span[span->class] && span->slot_size <= 2 * page_size())
        memory_advise(span_range(span).start, span_size(span->slot_size), MADV_POPULATE_WRITE);
    has_had_a_span[span->class] = true;
    set_resident(span, true);
}

static size_t take_from(struct span *span, struct slot_item *items, size_t wanted)
{
    if (is_discarded(span))
        make_resident(span);
    else if (span->free_count == span->slot_count)
        idle_bytes -= span_size(span->slot_size);

    size_t count = min_size(wanted, span->free_count);
    uint64_t *word = span->free_bits;
    for (size_t i = 0; i < count; i++) {
        while (*word == 0)
            word++;
        size_t index =
            (size_t)(word - span->free_bits) * WORD_BITS + (size_t)__builtin_ctzll(*word);
        *word &= *word - 1;
        items[i] = span_item(span, index);
    }
    span->free_count -= (uint32_t)count;
    if (span->free_count == 0)
        TAILQ_REMOVE(&with_room[span->class], span, with_room);
    return count;
}

size_t spans_take(unsigned class, struct slot_item *items, size_t count)
{
    size_t taken = 0;
    lock_acquire(&span_lock);
    while (taken < count) {
        struct span *span = TAILQ_FIRST(&with_room[class]);
        if (!span && (taken > 0 || !(span = create(class))))
            break;
        taken += take_from(span, items + taken, count - taken);
    }
    lock_release(&span_lock);
    return taken;
}

static bool has_damaged_poison(const struct span *span)
{
    for (size_t index = 0; slots_have_stacks && index < span->slot_count; index++) {
        struct slot_item item = span_item(span, index);
        if (!slot_poison_is_intact(item.start, slot_status(item.slot), true))
            return true;
    }
    return false;
}

static void discard(struct span *span)
{
    /* The evidence stays until the slot is used again or the process exits. */
    if (has_damaged_poison(span))
        return;
    for (size_t index = 0; index < span->slot_count; index++) {
        struct unguarded_slot *slot = span_item(span, index).slot;
        slot_make_clean(slot, slot_status(slot));
    }
    size_t size = span_size(span->slot_size);
    memory_discard(span_range(span).start, size);
    idle_bytes -= size;
    set_resident(span, false);
    TAILQ_REMOVE(&with_room[span->class], span, with_room);
    TAILQ_INSERT_TAIL(&with_room[span->class], span, with_room);
}

void spans_give_back(const struct slot_item *items, size_t count)
{
    lock_acquire(&span_lock);
    for (size_t i = 0; i < count; i++) {
        struct span *span = span_at((uintptr_t)items[i].start);
        size_t index = span_index_of(span, (uintptr_t)items[i].start);
        span->free_bits[index / WORD_BITS] |= (uint64_t)1 << index % WORD_BITS;
        if (span->free_count++ == 0)
            TAILQ_INSERT_HEAD(&with_room[span->class], span, with_room);
        if (span->free_count < span->slot_count)
            continue;
        idle_bytes += span_size(span->slot_size);
        if (idle_bytes > max_size(IDLE_ALLOWANCE, resident_bytes / 4))
            discard(span);
    }
    lock_release(&span_lock);
}

const struct span *spans_newest(void)
{
    return newest;
}

void spans_trim(void)
{
    lock_acquire(&span_lock);
    for (struct span *span = newest; span; span = span->older)
        if (span->free_count == span->slot_count && span->is_resident)
            discard(span);
    lock_release(&span_lock);
}
