/* Areas: zones whose storage lies in a block, their host. It stays put while they live, and they
 * die before it. Callers hold the zone lock. */
#ifndef DANGLE_API_ZONE_AREA_H
#define DANGLE_API_ZONE_AREA_H

#include "api/handle/list.h"
#include "api/zone/zone.h"

/* Leaves *host alone if there is none. EINVAL if the storage runs off the end of a block. */
error_number area_find_host(const struct zone *model, dg_handle *host);

/* host may be none. False if there is no memory, or host has died. */
bool area_settle(struct zone *zone, dg_handle host);

/* For any zone that is about to be dismantled. */
void area_leave(const struct zone *zone);

/* Appends the ids of the areas in host. False if there is no memory. */
bool areas_in(dg_handle host, struct handle_list *ids);

#endif
