/* Lists of entries, each found by a key in a map, with the links in their side records. Callers
 * hold the table lock. */
#ifndef DANGLE_API_HANDLE_CHAIN_H
#define DANGLE_API_HANDLE_CHAIN_H

#include "api/handle/table.h"
#include "base/wordmap.h"

/* False if there is no memory. */
bool chain_add(struct wordmap *heads, uint64_t key, enum chain chain, dg_handle h);

/* Does nothing if adding it failed. */
void chain_remove(struct wordmap *heads, uint64_t key, enum chain chain, dg_handle h);

/* Both give none after the last. */
dg_handle chain_first(const struct wordmap *heads, uint64_t key);
dg_handle chain_next(enum chain chain, dg_handle h);

#endif
