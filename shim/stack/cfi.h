/* Finds a function's call frame information (CFI), in .eh_frame or in .debug_frame. */
#ifndef DANGLE_STACK_CFI_H
#define DANGLE_STACK_CFI_H

#include "elf/module.h"

struct cfi_bytes {
    const uint8_t *at, *end;
};

struct cfi {
    struct range code;
    struct cfi_bytes factors; /* for code and data, as they are encoded */
    uint8_t return_column;
    bool is_signal_frame;
    struct cfi_bytes programs[2]; /* the one that functions share, then its own */
};

/* False if there is none for pc. Callers hold the site lock. */
bool cfi_find(const struct module *module, uintptr_t pc, struct cfi *found);

/* An unsigned LEB128 number. Reading past the end gives zeros, and leaves at > end. */
uint64_t cfi_take_number(struct cfi_bytes *bytes);

#endif
