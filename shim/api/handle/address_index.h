/* From an address to the handle whose block has it, in constant time. Callers hold the table lock.
 */
#ifndef DANGLE_API_HANDLE_ADDRESS_INDEX_H
#define DANGLE_API_HANDLE_ADDRESS_INDEX_H

#include "api/handle/table.h"

/* Call the second before the block's address or size changes, and the first after. */
void address_index_add(dg_handle h);
void address_index_remove(dg_handle h);

enum statics {
    STATICS_TOO,
    STATICS_LEFT_OUT
};

/* The innermost block that has all these bytes, or none. Blocks nest: a zone's storage may lie in
 * a block, and a dg_static may point into one. */
dg_handle handle_around(uintptr_t address, size_t size, enum statics statics);

/* The same for a report, whose thread may be anywhere: it takes no lock, and tries every entry. */
dg_handle handle_around_unlocked(uintptr_t address);

#endif
