#include "api/zone/area.h"

#include "api/handle/address_index.h"
#include "base/wordmap.h"

#include <errno.h>

/* From a host to the id of each area in it. */
static struct wordmap areas;

error_number area_find_host(const struct zone *model, dg_handle *host)
{
    uintptr_t start = (uintptr_t)model->allocator.storage;
    if (!start || model->owns_storage)
        return 0;
    table_lock();
    *host = handle_around(start, model->allocator.storage_size, STATICS_TOO);
    uint64_t state = state_of(handle_around(start, 1, STATICS_TOO));
    table_unlock();
    if (host->bits)
        return 0;
    /* The program's own memory may well be larger than one block that is known in it. */
    return has_block(state) && !(state & (STATE_BORROWED | STATE_MEDIATED)) ? EINVAL : 0;
}

bool area_settle(struct zone *zone, dg_handle host)
{
    if (!host.bits)
        return true;
    struct wordmap_entry *item = wordmap_insert(&areas, host.bits, zone->id.id);
    if (item && entry_flag(host, 0, STATE_HOST))
        zone->host = host;
    else if (item)
        wordmap_remove(&areas, item);
    return zone->host.bits != 0;
}

void area_leave(const struct zone *zone)
{
    if (!zone->host.bits)
        return;
    struct wordmap_cursor cursor = wordmap_seek(&areas, zone->host.bits);
    struct wordmap_entry *item = NULL;
    do
        item = wordmap_next(&cursor, zone->host.bits);
    while (item->value != zone->id.id);
    wordmap_remove(&areas, item);
    if (!wordmap_find(&areas, zone->host.bits))
        entry_unflag(zone->host, STATE_HOST);
}

bool areas_in(dg_handle host, struct handle_list *ids)
{
    struct wordmap_cursor cursor = wordmap_seek(&areas, host.bits);
    for (const struct wordmap_entry *item = NULL; (item = wordmap_next(&cursor, host.bits));)
        if (!handle_list_push(ids, (dg_handle){item->value}))
            return false;
    return true;
}
