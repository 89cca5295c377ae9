/* Assumed: a thread points two words into its table of dynamic TLS, whose first word counts the
 * pairs of words that follow. And the loader aligns some blocks of TLS itself, to at most so many
 * bytes, and forgets where they began.
 *
 * If not: the leak check lists those blocks as possible leaks, which fail no run. */
#ifndef DANGLE_QUIRKS_TLS_TABLE_H
#define DANGLE_QUIRKS_TLS_TABLE_H

#include "base/util.h"

#define TLS_LOADER_ALIGNMENT 128

static inline bool tls_table_is_at(size_t offset, size_t block_size, uintptr_t first_word)
{
    const size_t pair = 2 * sizeof first_word;
    return offset == pair && block_size - offset == (first_word + 1) * pair;
}

#endif
