/* Arrays of words that exist only where they are held: shadows of the address space. One struct
 * has any number of them, told apart by a domain. All-zero is empty. */
#ifndef DANGLE_API_ZONE_SPARSE_H
#define DANGLE_API_ZONE_SPARSE_H

#include "base/memory.h"
#include "base/wordmap.h"

struct sparse {
    struct wordmap leaves;
    struct sparse_leaf *latest; /* neighbours are usually asked for together */
};

/* Makes the words exist, as 0 if they did not. False if there is no memory. */
bool sparse_hold(struct sparse *sparse, uint64_t domain, struct range words);

/* Undoes one sparse_hold of the same words. */
void sparse_drop(struct sparse *sparse, uint64_t domain, struct range words);

/* May be NULL if the word is not held. */
uint64_t *sparse_at(struct sparse *sparse, uint64_t domain, uintptr_t index);

/* The words that shadow some bytes, at bytes_per_word to each. */
static inline struct range sparse_words(uintptr_t address, size_t size, size_t bytes_per_word)
{
    return (struct range){address / bytes_per_word,
                          (address + max_size(size, 1) - 1) / bytes_per_word + 1};
}

#endif
