#include "quirks/loader_callocs.h"

#include "elf/dynamic.h"

struct range loader_code;

void loader_callocs_start(void)
{
    struct dynamic loader;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        if (map->l_addr == _r_debug.r_ldbase && dynamic_of(map, &loader))
            loader_code = loader.range;
}
