/* Our share of the process's limits. We stop short of them, so the program never meets them on our
 * account, and say so once. */
#ifndef DANGLE_PAGES_LIMITS_H
#define DANGLE_PAGES_LIMITS_H

#include "base/memory.h"

/* In sixteenths of vm.max_map_count. Each use stops where all of ours together reach its share,
 * which leaves the rest to those with a greater one. */
enum share {
    SHARE_LARGE = 8,
    SHARE_ALIASED = 11,
    SHARE_ALL = 12
};

/* At start-up, while a descriptor can be opened without the program noticing. */
void limits_start(void);

/* Whether so many more mappings are within the share. The second warns if not. */
bool limits_have_mappings(enum share share, long mappings);
bool limits_admit_mappings(enum share share, long mappings);

/* The same for address space that the program has not asked for. */
bool limits_admit_bytes(enum share share, size_t bytes);

/* Whether there is memory for one more block with a page to itself, beside so many. Warns if not.
 */
bool limits_admit_fences(size_t live);

/* Whether address space may be spent for speed. */
bool limits_have_room_to_spare(void);

/* Whether a seccomp filter may have been in force when the program started. */
bool limits_began_in_sandbox(void);

/* Records what was taken or, if negative, given back. */
void limits_account(long mappings, long bytes);

/* Warns, naming the limit behind a failed system call. */
void limits_blame(error_number error);

/* Set while mlockall is in force. */
void limits_set_all_locked(bool locked);
bool limits_all_locked(void);
bool limits_locking_is_limited(void);

#endif
