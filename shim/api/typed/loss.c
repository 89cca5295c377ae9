#include "api/typed/loss.h"

#include "api/handle/failure.h"
#include "api/handle/pin.h"
#include "api/handle/storage.h"
#include "api/typed/procedure.h"
#include "api/typed/release.h"
#include "api/typed/share.h"
#include "api/typed/teardown.h"
#include "api/typed/type.h"
#include "api/zone/zone.h"
#include "base/meta.h"

/* When one statement loses more blocks than this from one place, the rest share a report. */
#define SEPARATE_REPORTS 10

struct group {
    size_t reported, blocks, bytes;
    struct event allocation;
};

/* NULL if there is no memory. */
static struct group *group_of(struct wordmap *groups, struct event allocation)
{
    /* By line, since only some of a busy line's stacks are whole. */
    uint64_t key = (allocation.stack ? stack_frame_at(allocation.stack, 0).pc : 0) + 1;
    struct wordmap_entry *item = wordmap_find(groups, key);
    if (!item)
        item = wordmap_insert(groups, key, 0);
    if (item && !item->value)
        wordmap_store(item, (uintptr_t)meta_alloc(sizeof(struct group)));
    return item ? (struct group *)item->value : NULL;
}

static void report_groups(struct wordmap *groups, const struct origin *origin)
{
    for (const struct wordmap_entry *item = NULL; (item = wordmap_after(groups, item));) {
        struct group *group = (struct group *)item->value;
        if (group && group->blocks > 0) {
            struct api_fault fault;
            fault_set(&fault, ERROR_MEMORY_LEAK, DG_NONE,
                      "these are the rest of those made in one place, %zu bytes in all",
                      group->bytes);
            fault.error.allocation = group->allocation;
            fault.error.leaked_blocks = group->blocks;
            fault.error.leaked_bytes = group->bytes;
            fault_complete(&fault, origin);
            error_raise(&fault.error);
        }
        meta_free(group, sizeof *group);
    }
    wordmap_clear(groups);
}

/* False if there is nothing to say. */
static bool describe(dg_handle h, bool unreachable, struct api_fault *fault)
{
    ZONES_LOCKED;
    /* Outside zones, only an object of dg::make_counted can be lost. */
    if (!is_dying(state_of(h)) || zone_of(h) == &heap_zone || (zone_of(h)->flags & DG_SILENT) ||
        zone_of(h)->is_emptying)
        return false;
    const struct type *type = type_of(h);
    fault_set(fault, ERROR_MEMORY_LEAK, h, "%s this %s",
              unreachable ? "no root leads to" : "nothing refers to", type ? type->name : "block");
    fault->error.leaked_blocks = 1;
    fault->error.leaked_bytes = size_of(h);
    return true;
}

static void report(struct api_fault *fault, struct wordmap *groups, const struct origin *origin)
{
    fault_complete(fault, origin);
    if (!failure_wants_report(&fault->error, fault->handle))
        return;
    struct group *group = group_of(groups, fault->error.allocation);
    if (!group || group->reported++ < SEPARATE_REPORTS) {
        error_raise(&fault->error);
        return;
    }
    group->allocation = fault->error.allocation;
    group->blocks++;
    group->bytes += fault->error.leaked_bytes;
}

/* False if another thread has it pinned, to announce its death. Its zone may have gone, and taken
 * it along, while the lock was not held. */
static bool try_closing(dg_handle h, struct handle_event death, struct losses *losses,
                        struct api_fault *fault)
{
    ZONES_LOCKED;
    uint64_t state = state_of(h);
    if (state & PINNERS_MASK)
        return false;
    if (is_dying(state) && (state & STATE_ZONED)) {
        if (!zone_of(h)->is_emptying)
            release_block(h, death, losses, fault);
    } else if (is_dying(state)) {
        table_lock();
        block_close(h, death);
        table_unlock();
    }
    return true;
}

static void close_dying(dg_handle h, struct handle_event death, struct losses *losses,
                        const struct origin *origin)
{
    if (!teardown_areas(h, losses, origin))
        return;
    struct api_fault fault;
    fault.found = false;
    while (!try_closing(h, death, losses, &fault))
        pin_wait(h);
    fault_raise(&fault, origin);
}

/* Freeing a block appends those that it alone held, so a long chain needs no deep stack. */
size_t loss_settle(struct losses *losses, const struct origin *origin)
{
    if (!losses->blocks.items)
        return 0;
    struct handle_event death = handle_event_of(origin);
    struct wordmap groups = {0};
    size_t index = 0;
    for (size_t announced = 0; index < losses->blocks.count; index++) {
        /* Blocks that are lost together may refer to each other, so none goes before all know. */
        for (; announced < losses->blocks.count; announced++)
            procedure_announce_death(losses->blocks.items[announced], losses, origin);
        dg_handle h = losses->blocks.items[index];
        struct api_fault fault;
        if (describe(h, index < losses->unreachable, &fault))
            report(&fault, &groups, origin);
        close_dying(h, death, losses, origin);
    }
    report_groups(&groups, origin);
    handle_list_free(&losses->blocks);
    return index;
}

void loss_after_kill(dg_handle h, struct handle_event death, const struct origin *origin)
{
    struct losses losses = {0};
    procedure_announce_death(h, &losses, origin);
    close_dying(h, death, &losses, origin);
    loss_settle(&losses, origin);
}

void loss_unpin(dg_handle h, const struct origin *origin)
{
    if (!pin_release(h, origin))
        return;
    struct handle_event death;
    if (pin_take_deferred_death(h, &death)) {
        loss_after_kill(h, death, origin);
        return;
    }
    if (share_end_orphan(h)) {
        loss_after_kill(h, handle_event_of(origin), origin);
        return;
    }
    struct losses losses = {0};
    {
        ZONES_LOCKED;
        if ((state_of(h) & (STATE_ORPHAN | STATE_ZONED)) == (STATE_ORPHAN | STATE_ZONED))
            count_lose(h, &losses);
    }
    loss_settle(&losses, origin);
}

EXPORT void dg_unpin(dg_handle h)
{
    if (UNLIKELY(!pin_release_quickly(h)))
        loss_unpin(h, ORIGIN(API_UNPIN));
}
