/* Making pages of a shared mapping trap: three back ends, tried in the order of the enum. */
#ifndef DANGLE_PAGES_REVOKE_H
#define DANGLE_PAGES_REVOKE_H

#include "base/memory.h"
#include "base/options.h"

const char *back_end_name(enum back_end back_end);

/* The one in use, or REVOKE_AUTO before revoke_choose. */
enum back_end revoke_back_end(void);

/* The next three need callers to hold a lock. */

/* Probes, once, from the one that the revoke option names. REVOKE_NONE if none works. */
enum back_end revoke_choose(void);

/* After a failure: moves to the next back end if this one no longer works at all. Returns whether
 * the one in use now differs from it. */
bool revoke_give_up(enum back_end failed);

/* Replaces a userfaultfd that is gone or was inherited, or else moves on. */
void revoke_reopen(void);

/* Readies a mapping for revoke_pages. */
error_number revoke_register(enum back_end back_end, uintptr_t address, size_t size);

/* Maps a registered range ahead of use. For uffd this is a must, and the pages must exist. */
error_number revoke_populate(enum back_end back_end, uintptr_t address, size_t size);

error_number revoke_pages(enum back_end back_end, uintptr_t address, size_t size);

/* Makes private pages trap without splitting their mapping, if the kernel has guard regions and
 * the revoke option allows them. */
bool revoke_in_place(uintptr_t address, size_t size);

/* Whether there is swap now, under which the userfaultfd must not be used: it takes a page that
 * was swapped out for a revoked one, and system calls on it fail. */
bool revoke_swap_is_on(void);

#endif
