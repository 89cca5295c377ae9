/* A malloc that comes before ours may be an allocator, or only a wrapper that ends in ours. */
#ifndef DANGLE_INTERCEPT_PROVIDERS_OWN_MALLOC_H
#define DANGLE_INTERCEPT_PROVIDERS_OWN_MALLOC_H

/* Warns of an allocator. Call just before main: a wrapper may need its constructor to have run. */
void own_malloc_check(void);

#endif
