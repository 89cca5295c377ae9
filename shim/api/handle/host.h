/* What the preloaded library's heap does for handles. libdangle.so has no such host, and keeps its
 * blocks in spans of its own. */
#ifndef DANGLE_API_HANDLE_HOST_H
#define DANGLE_API_HANDLE_HOST_H

#include "api/handle/origin.h"
#include "base/memory.h"

#include <dangle.h>

/* A live block from malloc or new. */
struct malloc_block {
    uintptr_t address;
    const char *bytes; /* the same memory, where it is sure to be mapped */
    size_t size;
};

struct question;
struct text;

struct host {
    void (*start)(void);
    void (*inspect)(const struct question *question, struct text *json);

    /* New bytes are zero. 0 on failure. An alignment of 0 is malloc's. */
    uintptr_t (*allocate)(size_t size, size_t alignment, struct event birth);
    uintptr_t (*resize)(uintptr_t address, size_t size);
    void (*free)(uintptr_t address, enum api_call cause);

    bool (*find)(uintptr_t address, struct malloc_block *found);

    /* An entry that dies with the malloc block at address, or none. */
    dg_handle (*guard_of)(uintptr_t address);

    /* A zone with storage is a pool, unless the program may reuse that memory unseen. */
    void (*add_pool)(dg_zone zone, struct range storage);
    void (*remove_pool)(dg_zone zone);
    void (*allocate_in_pool)(dg_zone zone, struct range bytes, struct event birth);
    void (*free_in_pool)(dg_zone zone, uintptr_t address, struct event death);
};

extern const struct host host_heap __attribute__((weak, visibility("hidden")));

/* NULL if there is none. */
static inline const struct host *host(void)
{
    return &host_heap;
}

#endif
