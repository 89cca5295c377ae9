#include "heap/pattern.h"

#include <string.h>

void canary_write(const struct block *block)
{
    memset(block->bytes + block->size, CANARY_BYTE, canary_length(block->slack, block->guarded));
}

size_t canary_damage(const struct block *block)
{
    const unsigned char *canary = (const unsigned char *)block->bytes + block->size;
    size_t length = canary_length(block->slack, block->guarded);
    if (canary[0] == CANARY_BYTE && memcmp(canary, canary + 1, length - 1) == 0)
        return PATTERN_INTACT;
    size_t offset = 0;
    while (offset < length - 1 && canary[offset] == CANARY_BYTE)
        offset++;
    return block->size + offset;
}

void poison_write(char *bytes, size_t length, uintptr_t poison)
{
    uintptr_t *words = (uintptr_t *)bytes;
    for (size_t i = 0; i < length / sizeof poison; i++)
        words[i] = poison;
}

size_t poison_damage(const char *bytes, size_t length, uintptr_t poison)
{
    const uintptr_t *words = (const uintptr_t *)bytes;
    for (size_t i = 0; i < length / sizeof poison; i++) {
        uintptr_t changed = words[i] ^ poison;
        if (changed)
            return i * sizeof poison + (size_t)__builtin_ctzll(changed) / 8;
    }
    return PATTERN_INTACT;
}
