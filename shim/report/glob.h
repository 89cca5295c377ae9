/* Shell-style patterns. fnmatch allocates and depends on the locale. */
#ifndef DANGLE_REPORT_GLOB_H
#define DANGLE_REPORT_GLOB_H

#include "base/util.h"

/* Whether the pattern matches all the length bytes at text, which is terminated there or later.
 * Knows *, ?, [set] and backslash; a '[' also matches itself. Takes no exponential time. */
bool glob_matches(const char *pattern, const char *text, size_t length);

/* The first member of whatever is filed in an index. */
struct glob_entry {
    struct glob_entry *next;
    uint32_t piece;
    uint32_t followers; /* in the list */
};

/* Each entry is filed under a few consecutive bytes that whatever its pattern matches must contain,
 * so a name meets only the few entries that share a piece with it. */
struct glob_index {
    struct glob_entry **buckets; /* mask + 1 of them */
    size_t mask;
    struct glob_entry *without_piece;
};

/* Offer each pattern that must match, or none, and then file the entry. Start with *list NULL. */
void glob_index_offer(const struct glob_index *index, const char *pattern, struct glob_entry *entry,
                      struct glob_entry ***list);
void glob_index_file(struct glob_index *index, struct glob_entry *entry, struct glob_entry **list);

/* Visits the entries whose piece is in name, until visit returns true. Returns whether it did. */
bool glob_index_visit(const struct glob_index *index, const char *name,
                      bool (*visit)(struct glob_entry *entry, void *context), void *context);

#endif
