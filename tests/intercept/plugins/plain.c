#include "plugin.h"

#include <stdlib.h>

static __thread size_t sizes[64];

static void *plugin_allocate(size_t size)
{
    sizes[size % 64] = size;
    return malloc(sizes[size % 64]);
}

static void plugin_release(void *block)
{
    free(block);
}

const struct plugin plugin = {.allocate = plugin_allocate, .release = plugin_release};
