/* What a search must know of handles, which refer to blocks without being pointers. */
#ifndef DANGLE_SCAN_HANDLES_H
#define DANGLE_SCAN_HANDLES_H

#include "arch/cpu.h"
#include "scan/reader.h"

/* All are called with the other threads stopped anywhere. */
struct scan_handles {
    /* The address of the block that word is a handle to, or 0. */
    uintptr_t (*address_named)(uintptr_t word);

    /* Visits the handles of the blocks that are to be freed without the program's help. */
    void (*visit_kept)(word_visitor *visit);

    /* Whether word is a handle, live or not, with this entry and counter. */
    bool (*is_of)(uintptr_t word, uint64_t b, uint32_t counter);
};

extern const struct scan_handles *scan_handles;

/* The address that a word of the program's refers to: itself, unless it is a handle. */
static inline uintptr_t referent_of(uintptr_t word)
{
    uintptr_t named =
        word >> CPU_ADDRESS_BITS && scan_handles ? scan_handles->address_named(word) : 0;
    return named ? named : word;
}

#endif
