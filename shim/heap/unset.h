/* Recognises the fill of heap/fill.h where the program uses it. Safe in a signal handler. */
#ifndef DANGLE_HEAP_UNSET_H
#define DANGLE_HEAP_UNSET_H

#include "heap/fill.h"
#include "report/error.h"

/* Whether pointer comes from bytes that were never set. If so, fills in all of error but its use;
 * the address is that of those bytes. */
bool unset_diagnose_pointer(uintptr_t pointer, enum unset_use use, struct error *error);

/* These look in readable memory. They return the first unset byte there or 0, and fill in error
 * likewise. The program may set a byte to what it held, so a few such bytes prove nothing. */

/* For characters with no terminator among them. is_unended says that they run to the end of their
 * block, which is an error of some kind in any case. */
uintptr_t unset_find_in_text(struct range text, bool is_unended, struct error *error);

/* For a string function that ran off the end of a live block: whether it met unset bytes first. */
bool unset_diagnose_overrun(const struct block *block, struct error *error);

/* Whole aligned words only, since less may be padding. */
uintptr_t unset_find_in_data(struct range data, struct error *error);

/* Cheap, and true of nearly every string: none of its words ends in FILL_TAG. */
static ALWAYS_INLINE bool unset_is_ruled_out(struct range text)
{
    for (uintptr_t at = text.start | (sizeof(uint64_t) - 1); at < text.end; at += sizeof(uint64_t))
        if (UNLIKELY(*(const uint8_t *)at == FILL_TAG))
            return false;
    return true;
}

#endif
