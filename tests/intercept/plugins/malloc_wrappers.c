/* A malloc that counts its calls and passes them on, and is not ready before its constructor. */
#include <dlfcn.h>
#include <stdlib.h>

int wrapped_calls;

static void *(*next_malloc)(size_t size);
static void (*next_free)(void *block);

__attribute__((constructor)) static void find_next(void)
{
    next_malloc = dlsym(RTLD_NEXT, "malloc");
    next_free = dlsym(RTLD_NEXT, "free");
}

void *malloc(size_t size)
{
    wrapped_calls++;
    return next_malloc(size);
}

void free(void *block)
{
    if (block)
        next_free(block);
}
