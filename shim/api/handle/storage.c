#include "api/handle/storage.h"

#include "api/handle/address_index.h"
#include "api/handle/chain.h"
#include "api/handle/host.h"
#include "api/handle/kill_history.h"
#include "api/handle/pin.h"
#include "api/handle/reservation.h"
#include "base/sys.h"

#include <string.h>

/* From a block to the first of its parts. */
static struct wordmap parts;

static size_t hosted_bytes, peak_hosted_bytes;

static void count_hosted(size_t added, size_t removed)
{
    hosted_bytes += added - removed;
    peak_hosted_bytes = max_size(peak_hosted_bytes, hosted_bytes);
}

size_t block_bytes_released(void)
{
    size_t fall = peak_hosted_bytes - hosted_bytes;
    peak_hosted_bytes = hosted_bytes;
    return align_down(fall, page_size());
}

/* BIN_COUNT if the block needs pages of its own. */
static size_t choose_bin(size_t size, size_t alignment)
{
    if (size > LARGEST_SLOT || alignment > page_size())
        return BIN_COUNT;
    /* Spans start on a page, so slots whose size is a power of two are aligned to it. */
    if (alignment > GRAIN)
        size = (size_t)1 << ceil_log2(max_size(size, alignment));
    return bin_for(max_size(size, 1));
}

static uintptr_t allocate_in_host(const struct opening *opening)
{
    /* dg_new is like malloc, also to the align option. */
    size_t alignment = handle_event_call(opening->birth) == API_NEW ? 0 : opening->alignment;
    uintptr_t address =
        host()->allocate(opening->size, alignment, handle_event_unpack(opening->birth));
    count_hosted(address ? opening->size : 0, 0);
    return address;
}

struct handle_place block_allocate(const struct opening *opening)
{
    if (host())
        return (struct handle_place){allocate_in_host(opening), NULL};
    size_t size = opening->size;
    size_t alignment = opening->alignment;
    size_t bin = choose_bin(size, alignment);
    if (bin == BIN_COUNT)
        return (struct handle_place){extent_map(size, alignment), NULL};
    struct handle_place slot = span_take(bin);
    if (slot.address)
        memset((void *)slot.address, 0, size);
    return slot;
}

void block_deallocate(struct handle_place placement, size_t size, enum api_call cause)
{
    if (placement.span) {
        span_give(placement);
    } else if (host()) {
        host()->free(placement.address, cause);
        count_hosted(0, size);
    } else {
        extent_unmap(placement.address, size);
    }
}

/* Returns the address, or 0. */
static uintptr_t stretch(struct handle_place placement, size_t old_size, size_t size,
                         size_t alignment)
{
    if (host()) {
        uintptr_t address = alignment <= GRAIN ? host()->resize(placement.address, size) : 0;
        if (address)
            count_hosted(size, old_size);
        return address;
    }
    if (choose_bin(size, alignment) != (placement.span ? placement.span->bin : BIN_COUNT))
        return 0;
    if (!placement.span)
        return alignment <= page_size() ? extent_resize(placement.address, old_size, size) : 0;
    if (size > old_size)
        memset((char *)placement.address + old_size, 0, size - old_size);
    return placement.address;
}

bool block_stretch(dg_handle h, size_t size, struct handle_event resize)
{
    struct handle_place placement = placement_of(h);
    placement.address = stretch(placement, size_of(h), size, alignment_of(state_of(h)));
    if (placement.address)
        block_place(h, placement, size, resize);
    return placement.address != 0;
}

dg_handle block_open(const struct opening *opening)
{
    bool is_plain = opening->placement.span && opening->flags == PHASE_LIVE;
    if (!table_has_room() || (!is_plain && !side_make((dg_handle){handle_table.first_free})))
        return DG_NONE;
    table_publish(opening->tag);
    table_note_size(opening->size);
    dg_handle h = table_open(opening);
    address_index_add(h);
    return h;
}

void block_add_part(dg_handle whole, dg_handle part)
{
    if (entry_flag(whole, 0, STATE_HAS_PARTS) &&
        chain_add(&parts, whole.bits, CHAIN_OF_PARTS, part))
        side_of(part)->whole = whole;
}

static void leave_whole(dg_handle part)
{
    chain_remove(&parts, side_of(part)->whole.bits, CHAIN_OF_PARTS, part);
    side_of(part)->whole = DG_NONE;
}

static void close_alone(dg_handle h, struct handle_event death)
{
    uint64_t state = state_of(h);
    if (is_static(h) && side_of(h)->whole.bits)
        leave_whole(h);
    if (state & STATE_OBJECT)
        side_of(h)->shares = side_of(h)->owner = 0;
    address_index_remove(h);
    kill_history_add(h, death, handle_table.stackless ? 0 : sys_microseconds());
    if (!(state & (STATE_BORROWED | STATE_MEDIATED)))
        block_deallocate(placement_of(h), size_of(h), API_KILL);
    table_close(entry_at(index_of(h)), h, death);
}

/* One that has a zone in it is left for the program to end: that may run destructors. */
static void end_part(dg_handle part, struct handle_event cause)
{
    struct handle_event death = handle_event_as(cause, API_HOST_END);
    leave_whole(part);
    if (entry_condemn(part, STATE_HOST) && !pin_defer_death(part, death))
        close_alone(part, death);
}

void block_close(dg_handle h, struct handle_event death)
{
    if (state_of(h) & STATE_HAS_PARTS)
        for (dg_handle part; (part = chain_first(&parts, h.bits)).bits;)
            end_part(part, death);
    close_alone(h, death);
}

static void reindex(dg_handle h, struct handle_place to, size_t size)
{
    address_index_remove(h);
    entry_place(h, to, size);
    address_index_add(h);
}

void block_place(dg_handle h, struct handle_place to, size_t size, struct handle_event move)
{
    if (host() && to.address != address_of(h))
        kill_history_add(h, move, sys_microseconds());
    for (dg_handle part = chain_first(&parts, h.bits), next; part.bits; part = next) {
        next = chain_next(CHAIN_OF_PARTS, part);
        size_t offset = address_of(part) - address_of(h);
        if (offset + size_of(part) <= size)
            reindex(part, (struct handle_place){to.address + offset, NULL}, size_of(part));
        else
            end_part(part, move);
    }
    reindex(h, to, size);
}
