/* Keeps a view's live frames mapped and its dead ones trapping, whatever the system refuses. */
#ifndef DANGLE_HEAP_ALIASED_VIEW_PAGES_H
#define DANGLE_HEAP_ALIASED_VIEW_PAGES_H

#include "heap/aliased/view.h"

/* With the views lock: readies a fresh mapping for the back end in use. */
error_number view_register(struct view *view);

/* With the views lock: does that for a view that has handed out frames already. */
void view_reinstate(struct view *view);

/* With the arena's lock: maps frames up to end ahead of use. False if they cannot be used. */
bool view_populate(struct view *view, uint32_t end);

/* With the arena's lock: false, after a warning, if a limit stands in the way. */
bool view_can_revoke(const struct view *view, uint32_t frame);

/* With no lock: the one system call of a free. If false, use view_revoke. */
bool view_revoke_quickly(const struct view *view, uint32_t first, uint32_t end);

/* The first of the full frames that the view skipped on its way to this one, or else this one. They
 * are mapped, and count as resident until they are revoked. */
uint32_t view_skipped_before(const struct view *view, uint32_t frame);

/* With the arena's lock: revokes frames, none of them live, and leaves them dead or exposed. */
void view_revoke(struct view *view, uint32_t first, uint32_t end);

/* With the arena's lock: maps again a live page that the kernel or the program took away. */
bool view_restore_page(struct view *view, uintptr_t address);

/* With no lock: the program is about to take the userfaultfd's number. */
void view_move_descriptor(void);

#endif
