#include "heap/pattern.h"

#include "base/sys.h"

#include <string.h>

void canaries_write(const struct block *block)
{
    memset(block->bytes - block->canary_before, CANARY_BYTE, block->canary_before);
    memset(block->bytes + block->size, CANARY_BYTE, block->canary_after);
}

static bool is_canary(const char *start, size_t length)
{
    /* No wider than the CPU's baseline vectors, or the compiler keeps the sum in memory. */
    typedef uint64_t words __attribute__((vector_size(16), aligned(1), may_alias));
    words changed = {0};
    size_t done = 0;
    for (; done + sizeof changed <= length; done += sizeof changed)
        changed |= *(const words *)(start + done) ^ CANARY_WORD;
    for (; done < length; done++)
        changed[0] |= (unsigned char)start[done] ^ CANARY_BYTE;
    return (changed[0] | changed[1]) == 0;
}

/* Of the length bytes from offset on, in that direction. */
static uintptr_t first_change(const struct block *block, ptrdiff_t offset, size_t length,
                              enum direction direction)
{
    for (; length > 0; length--, offset += direction)
        if ((unsigned char)block->bytes[offset] != CANARY_BYTE)
            return block->address + (uintptr_t)offset;
    return 0;
}

uintptr_t canary_damage_before(const struct block *block)
{
    if (LIKELY(is_canary(block->bytes - block->canary_before, block->canary_before)))
        return 0;
    return first_change(block, -1, block->canary_before, DOWNWARDS);
}

uintptr_t canary_damage_after(const struct block *block)
{
    if (LIKELY(is_canary(block->bytes + block->size, block->canary_after)))
        return 0;
    return first_change(block, (ptrdiff_t)block->size, block->canary_after, UPWARDS);
}

bool canaries_are_readable(const struct block *block)
{
    uintptr_t first = (uintptr_t)block->bytes - block->canary_before;
    uintptr_t end = (uintptr_t)block->bytes + block->size + block->canary_after;
    uintptr_t checked = 0;
    const uintptr_t ends[] = {first, first + block->canary_before - 1, end - block->canary_after,
                              end - 1};
    for (size_t i = block->canary_before ? 0 : 2; i < (block->canary_after ? 4 : 2); i++) {
        uintptr_t page = align_down(ends[i], page_size());
        if (page != checked && !sys_readable(page))
            return false;
        checked = page;
    }
    return true;
}

bool canaries_are_damaged(const struct block *block)
{
    return !block->skip_checks && (canary_damage_before(block) || canary_damage_after(block));
}

void poison_write(const struct block *block, uintptr_t poison)
{
    uintptr_t *words = (uintptr_t *)block->bytes;
    for (size_t i = 0; i < block->poisoned / sizeof poison; i++)
        words[i] = poison;
}

uintptr_t poison_damage(const struct block *block, uintptr_t poison)
{
    const uintptr_t *words = (const uintptr_t *)block->bytes;
    for (size_t i = 0; i < block->poisoned / sizeof poison; i++) {
        uintptr_t changed = words[i] ^ poison;
        if (changed)
            return block->address + i * sizeof poison + (size_t)__builtin_ctzll(changed) / 8;
    }
    return 0;
}
