#include "api/typed/release.h"

#include "api/handle/storage.h"
#include "api/typed/field.h"
#include "api/zone/mediator.h"

void release_block(dg_handle h, struct handle_event death, struct losses *losses,
                   struct api_fault *fault)
{
    const struct zone_entry *entry = zone_entry_at(index_of(h));
    struct zone *zone = entry->zone;
    if (!mediator_is_idle(zone, fault))
        return;
    fields_close(h, losses);
    count_close(h);
    if (entry->next)
        zone_entry_at(entry->next)->previous = entry->previous;
    *(entry->previous ? &zone_entry_at(entry->previous)->next : &zone->first_block) = entry->next;
    struct handle_place placement = placement_of(h);
    size_t size = size_of(h);
    mediator_note_departure(h, death);
    table_lock();
    block_close(h, death);
    table_unlock();
    if (zone->allocator.allocate)
        mediator_deallocate(zone, placement, size, API_KILL);
}
