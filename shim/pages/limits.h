/* Our share of the process's limits. We stop short of them, so the program never meets them on our
 * account, and say so once. */
#ifndef DANGLE_PAGES_LIMITS_H
#define DANGLE_PAGES_LIMITS_H

#include "base/memory.h"

/* At start-up, while a descriptor can be opened without the program noticing. */
void limits_start(void);

/* Whether guarding may take this much more; warns if not. */
bool limits_admit_mappings(long mappings);
bool limits_admit_view(size_t bytes);

/* Whether more mappings would be admitted, without a warning. */
bool limits_have_mappings(long mappings);

/* Records what was taken or, if negative, given back. */
void limits_account(long mappings, long bytes);

/* Warns, naming the limit behind a failed system call. */
void limits_blame(error_number error);

/* Set while mlockall is in force. */
void limits_set_all_locked(bool locked);
bool limits_all_locked(void);
bool limits_locking_is_limited(void);

#endif
