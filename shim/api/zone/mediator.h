/* Stands between a zone and its allocator, and holds both to their contract. Callers hold the zone
 * lock, and have made sure that the zone is not busy. */
#ifndef DANGLE_API_ZONE_MEDIATOR_H
#define DANGLE_API_ZONE_MEDIATOR_H

#include "api/handle/storage.h"
#include "api/zone/zone.h"

/* Zeroed. A full zone is compacted if it is movable. The address is 0 on failure. */
struct handle_place mediator_allocate(struct zone *zone, const struct opening *opening,
                                      block_mover *move, struct api_fault *fault);
void mediator_deallocate(struct zone *zone, struct handle_place placement, size_t size,
                         enum api_call cause);

/* Tell the host, if there is one, that a block has come to its place or is leaving it. */
void mediator_note_arrival(dg_handle h);
void mediator_note_departure(dg_handle h, struct handle_event event);

/* Moves blocks down if the zone is movable. Returns the bytes given back to the system. */
size_t mediator_compact(struct zone *zone, block_mover *move, struct api_fault *fault);

/* Whether the zone is not busy. If it is, that is a fault. */
bool mediator_is_idle(const struct zone *zone, struct api_fault *fault);

#endif
