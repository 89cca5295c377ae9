/* Assumed: the word before a block from glibc's malloc has the size of its chunk, and the same word
 * of the next chunk says that this one is in use. It matters only to a program that is linked with
 * libdangle.so and runs without our malloc.
 *
 * If not: no block is found, and a zone does not see the handles that its objects keep in their
 * containers. */
#ifndef DANGLE_QUIRKS_MALLOC_CHUNK_H
#define DANGLE_QUIRKS_MALLOC_CHUNK_H

#include "base/util.h"

/* Copies the word at address. False if it cannot be read. */
typedef bool word_fetcher(uintptr_t address, uintptr_t *word);

/* The usable bytes of the block that starts at address, or 0 if none seems to. */
static inline size_t malloc_chunk_size(uintptr_t address, word_fetcher *fetch)
{
    enum {
        PREVIOUS_IN_USE = 1,
        IS_MAPPED = 2,
        FLAGS = 7
    };
    const size_t word = sizeof address;
    uintptr_t header = 0;
    uintptr_t beyond = 0;
    if (address % (2 * word) != 0 || !fetch(address - word, &header))
        return 0;
    size_t size = header & ~(uintptr_t)FLAGS;
    if (size < 4 * word || size % (2 * word) != 0 || size >> 40)
        return 0;
    if (header & IS_MAPPED)
        return size % (4 * KIB) == 0 && address % (4 * KIB) == 2 * word ? size - 2 * word : 0;
    return fetch(address + size - word, &beyond) && (beyond & PREVIOUS_IN_USE) ? size - word : 0;
}

#endif
