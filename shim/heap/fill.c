#include "heap/fill.h"

#include "base/memory.h"
#include "base/sys.h"

#include <string.h>

#define MOST_FREE_FILLED (1 * MIB)

typedef uint64_t two_words __attribute__((vector_size(16), aligned(8), may_alias));

/* The top bit of each byte passes a carry on, and is then set again. */
#define ADVANCE(words, count) (((words) + (count)*FILL_STEP) | FILL_BASE)

static ALWAYS_INLINE char *put(char *at, const void *value, size_t size)
{
    __builtin_memcpy(at, value, size);
    return at + size;
}

void fill_write(char *bytes, size_t size, stack_id stack)
{
    if (UNLIKELY(!fill_is_checked())) {
        if (settings()->malloc_fill >= 0)
            memset(bytes, settings()->malloc_fill, size);
        return;
    }
    size = LIKELY(size <= FILL_LONGEST) ? size : FILL_OF_LONGER;
    for (; UNLIKELY((uintptr_t)bytes % sizeof(uint64_t)) && size > 0; bytes++, size--)
        *bytes = (char)fill_byte((uintptr_t)bytes, stack);

    uint64_t word = fill_word((uintptr_t)bytes, stack);
    two_words first = {word, ADVANCE(word, 1)};
    two_words second = ADVANCE(first, 2);
    for (; size >= 2 * sizeof first; size -= 2 * sizeof first) {
        bytes = put(put(bytes, &first, sizeof first), &second, sizeof second);
        first = ADVANCE(first, 4);
        second = ADVANCE(second, 4);
    }
    if (size & sizeof first) {
        bytes = put(bytes, &first, sizeof first);
        first = second;
    }
    word = first[0];
    if (size & sizeof word) {
        bytes = put(bytes, &word, sizeof word);
        word = first[1];
    }
    for (size %= sizeof word; size > 0; size--, word >>= 8)
        *bytes++ = (char)word;
}

void fill_freed(const struct block *block)
{
    size_t size = min_size(block->size, MOST_FREE_FILLED);
    if (block->skip_checks)
        return;
    /* The program may have protected the pages that the block has to itself. */
    uintptr_t first = align_up((uintptr_t)block->bytes, page_size());
    uintptr_t end = align_up((uintptr_t)block->bytes + size, page_size());
    if (size < page_size() || SYS(mprotect, first, end - first, PROT_READ | PROT_WRITE) == 0)
        memset(block->bytes, settings()->free_fill, size);
}
