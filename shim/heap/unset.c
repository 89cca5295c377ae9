#include "heap/unset.h"

#include "base/sys.h"
#include "heap/diagnose.h"
#include "pages/region.h"

#define WORD sizeof(uint64_t)

/* Text matches so many bytes of the fill by chance less than once in 2^36 words. */
#define SHORTEST_RUN 5

/* Each is a search of the history. */
#define MOST_FREED_TRIED 64

/* A pointer whose block is not known any more must be this near to a word of the fill. */
#define LONGEST_BLIND_OFFSET ((uint64_t)1024)

static bool is_origin(const struct block *block, uintptr_t address, uint64_t word)
{
    return (block->state == BLOCK_LIVE || block->state == BLOCK_FREED) &&
           room_in(block->address, block->size, address) > 0 &&
           (fill_word(address, block->allocation.stack) ^ word) <= FILL_FIELD_MASK;
}

/* Returns the address at which word was made, or 0 if it can have been made nowhere. The block is
 * BLOCK_FORGOTTEN if that cannot be told. */
static uintptr_t find_origin(uint64_t word, struct block *block)
{
    uintptr_t possible = 0;
    for (int may_be_freed = 0; may_be_freed <= 1; may_be_freed++) {
        for (enum region_id region = 0; region < REGION_COUNT; region++) {
            uintptr_t last = regions[region].used.end - 1;
            uintptr_t address = last - (last - fill_origin(word)) % FILL_PERIOD;
            for (size_t i = 0; region_has(region, address) && i < MOST_FREED_TRIED;
                 address -= FILL_PERIOD, i += (size_t)may_be_freed) {
                (may_be_freed ? diagnose_address : heap_peek)(address, block);
                if (is_origin(block, address, word))
                    return address;
                possible = address;
            }
        }
    }
    *block = (struct block){.state = BLOCK_FORGOTTEN};
    return possible;
}

static void describe(uintptr_t origin, const struct block *block, enum unset_use use,
                     struct error *error)
{
    error->kind = ERROR_HEAP_USE_OF_UNSET_VALUE;
    error->address = origin;
    error->facts.unset_use = use;
    diagnose_block(block, error);
}

bool unset_diagnose_pointer(uintptr_t pointer, enum unset_use use, struct error *error)
{
    if (!fill_resembles(pointer) || !fill_is_checked())
        return false;
    struct block block;
    uintptr_t origin = find_origin(pointer, &block);
    uint64_t offset = (pointer - FILL_BASE + LONGEST_BLIND_OFFSET) & FILL_FIELD_MASK;
    if (!origin || (block.state == BLOCK_FORGOTTEN && offset > 2 * LONGEST_BLIND_OFFSET))
        return false;
    describe(origin, &block, use, error);
    return true;
}

static uint64_t word_at(uintptr_t address)
{
    uint64_t word = 0;
    __builtin_memcpy(&word, (const void *)address, sizeof word);
    return word;
}

/* Whether the word at address is of the fill, there or copied there. Its looks are not enough,
 * among all the data that a program writes. */
static bool is_unset_word(uintptr_t address, uintptr_t end, enum unset_use use, struct error *error)
{
    uint64_t word = word_at(address);
    if (LIKELY(!fill_resembles(word)) || (word ^ FILL_BASE) & FILL_FIELD_MASK)
        return false;
    struct block block;
    uintptr_t origin = find_origin(word, &block);
    if (block.state == BLOCK_FORGOTTEN)
        return false;
    bool has_successor =
        address + 2 * WORD <= end &&
        word_at(address + WORD) == fill_word(origin + WORD, block.allocation.stack);
    bool is_sure =
        has_successor || origin == address ||
        (block.state == BLOCK_FREED ? block.free.call == CALL_REALLOC
                                    : room_in(block.address, block.size, origin) >= WORD &&
                                          sys_readable(origin) && word_at(origin) == word);
    if (is_sure)
        describe(origin, &block, use, error);
    return is_sure;
}

uintptr_t unset_find_in_data(struct range data, struct error *error)
{
    for (uintptr_t at = align_up(data.start, WORD); at + WORD <= data.end; at += WORD)
        if (is_unset_word(at, data.end, UNSET_SENT, error))
            return at;
    return 0;
}

/* The bytes of text around address that hold what the block was filled with. */
static struct range run_around(uintptr_t address, struct range text, const struct block *block)
{
    stack_id stack = block->allocation.stack;
    struct range run = {address + 1, address + 1};
    while (run.start > text.start &&
           *(const uint8_t *)(run.start - 1) == fill_byte(run.start - 1, stack))
        run.start--;
    while (run.start <= address && run.end < min_size(text.end, address + WORD) &&
           *(const uint8_t *)run.end == fill_byte(run.end, stack))
        run.end++;
    return run;
}

uintptr_t unset_find_in_text(struct range text, bool is_unended, struct error *error)
{
    struct block block;
    heap_peek(text.start, &block);
    if (block.state != BLOCK_LIVE || text.start == text.end || !fill_is_checked())
        return 0;
    for (uintptr_t at = align_down(text.start, WORD); at < text.end; at += WORD) {
        uintptr_t last = min_size(at + WORD, text.end) - 1;
        struct range run = run_around(last, text, &block);
        if (run.end - run.start >= (is_unended && run.end == text.end ? 1 : SHORTEST_RUN)) {
            describe(run.start, &block, UNSET_IN_TEXT, error);
            return run.start;
        }
        if (at >= text.start && at + WORD <= text.end &&
            is_unset_word(at, text.end, UNSET_IN_TEXT, error))
            return at;
    }
    return 0;
}

bool unset_diagnose_overrun(const struct block *block, struct error *error)
{
    uintptr_t end = block->address + block->size;
    uintptr_t first = max_size(block->address, align_down(end - 1, page_size()));
    if (block->size == 0 || !sys_readable(end - 1) ||
        *(const uint8_t *)(end - 1) != fill_byte(end - 1, block->allocation.stack))
        return false;
    uintptr_t start = end;
    while (start > first && *(const char *)(start - 1) != '\0')
        start--;
    return unset_find_in_text((struct range){start, end}, true, error) != 0;
}
