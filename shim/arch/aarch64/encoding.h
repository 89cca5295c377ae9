/* Reading the fields of an instruction. */
#ifndef DANGLE_ARCH_AARCH64_ENCODING_H
#define DANGLE_ARCH_AARCH64_ENCODING_H

#include <stdbool.h>
#include <stdint.h>

static inline uint32_t field(uint32_t word, unsigned lowest, unsigned width)
{
    return word >> lowest & ((1U << width) - 1);
}

static inline intptr_t signed_field(uint32_t word, unsigned lowest, unsigned width)
{
    return (int32_t)(word << (32 - lowest - width)) >> (32 - width);
}

/* Where a branch keeps its distance, in instructions. The width is 0 for any other instruction,
 * a call included. */
struct branch_field {
    unsigned lowest, width;
};

static inline bool is_jump(uint32_t word)
{
    return (word & 0xfc000000) == 0x14000000;
}

static inline struct branch_field branch_field_of(uint32_t word)
{
    if (is_jump(word))
        return (struct branch_field){0, 26};
    if ((word & 0xff000000) == 0x54000000 || (word & 0x7e000000) == 0x34000000) /* b.cond, cbz */
        return (struct branch_field){5, 19};
    if ((word & 0x7e000000) == 0x36000000) /* tbz */
        return (struct branch_field){5, 14};
    return (struct branch_field){0, 0};
}

static inline intptr_t branch_distance(uint32_t word)
{
    struct branch_field place = branch_field_of(word);
    return signed_field(word, place.lowest, place.width);
}

static inline bool is_direct_call(uint32_t word)
{
    return (word & 0xfc000000) == 0x94000000;
}

/* br, blr, ret and their authenticating forms. */
static inline bool is_branch_to_register(uint32_t word)
{
    return (word & 0xfe000000) == 0xd6000000;
}

/* The forms that have a base register alone: exclusive, acquiring, releasing and cas. */
static inline bool is_ordered_access(uint32_t word)
{
    return (word & 0x3f000000) == 0x08000000;
}

static inline bool is_exclusive(uint32_t word)
{
    bool is_casp = field(word, 21, 1) && !field(word, 31, 1);
    return is_ordered_access(word) && !field(word, 23, 1) && !is_casp;
}

/* For those, pairs and vector structures. */
static inline bool has_load_bit(uint32_t word)
{
    return field(word, 22, 1);
}

static inline bool is_pair_access(uint32_t word)
{
    return (word & 0x3a000000) == 0x28000000;
}

static inline bool is_single_access(uint32_t word)
{
    return (word & 0x3a000000) == 0x38000000;
}

#endif
