/* The directory and the history, against plain arrays. */
#include "base/settings.h"
#include "heap/history.h"
#include "pages/directory.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static size_t any_magnitude(unsigned *seed, int most_bits)
{
    return (size_t)rand_r(seed) % ((size_t)2 << rand_r(seed) % most_bits);
}

Test(directory, finds_exactly_what_it_holds)
{
    enum {
        EXTENTS = 300,
        STEPS = 3000
    };
    static struct extent extents[EXTENTS];
    static bool is_held[EXTENTS];
    struct directory directory = {.granule_shift = floor_log2(page_size())};
    unsigned seed = 2;
    uintptr_t next = (uintptr_t)1 << 44;
    for (size_t i = 0; i < EXTENTS; i++) {
        extents[i].range =
            (struct range){next, next + (1 + any_magnitude(&seed, 21)) * page_size()};
        next = extents[i].range.end + (size_t)rand_r(&seed) % 2 * page_size();
    }
    for (size_t step = 0; step < STEPS + EXTENTS; step++) {
        size_t chosen = step < STEPS ? (size_t)rand_r(&seed) % EXTENTS : step - STEPS;
        if (is_held[chosen])
            directory_remove(&directory, &extents[chosen]);
        is_held[chosen] =
            !is_held[chosen] && step < STEPS && directory_add(&directory, &extents[chosen]);
        for (size_t i = 0; i < EXTENTS; i++) {
            struct range range = extents[i].range;
            const struct extent *expected = is_held[i] ? &extents[i] : NULL;
            if (directory_find(&directory, range.start) != expected ||
                directory_find(&directory, range.start / 2 + range.end / 2) != expected ||
                directory_find(&directory, range.end - 1) != expected)
                cr_assert_fail("extent %zu at step %zu", i, step);
        }
    }
    cr_expect_eq(directory.root, 0, "an empty directory keeps no node");
}

static struct block dead_block(unsigned number)
{
    unsigned seed = number;
    return (struct block){
        .state = BLOCK_FREED,
        .address = (number ^ 0x55U) * 4 * page_size() + any_magnitude(&seed, 7),
        .size = any_magnitude(&seed, 12),
        .b = any_magnitude(&seed, 30) << 20,
        .counter = (uint32_t)any_magnitude(&seed, 31),
        .allocation = {any_magnitude(&seed, 20), number % 3, number % CALL_FREE},
        .free = {any_magnitude(&seed, 20), number % 5, number % (CALL_UNCHECKED + 1)},
        .freed_at = number + 1};
}

static bool same_deed(struct deed a, struct deed b)
{
    return a.stack == b.stack && a.thread == b.thread && a.call == b.call;
}

static bool is_remembered(unsigned number)
{
    struct block want = dead_block(number);
    struct block got;
    if (!history_find(want.address + want.size, &got))
        return false;
    cr_assert(got.address == want.address && got.size == want.size && got.b == want.b &&
                  got.counter == want.counter && got.freed_at == want.freed_at &&
                  same_deed(got.allocation, want.allocation) && same_deed(got.free, want.free),
              "block %u", number);
    return true;
}

Test(history, keeps_recent_and_rare_frees_whole_within_its_budget)
{
    enum {
        BLOCKS = 200000,
        RECENT = 20000,
        RARE = 5
    };
    static struct history_writer writers[2];
    settings_in_force.history = 1;
    for (unsigned number = 0; number < BLOCKS; number++) {
        struct block block = dead_block(number);
        history_add(&writers[number % 2], number == RARE ? HISTORY_RARE : HISTORY_COMMON, &block);
    }
    for (unsigned number = BLOCKS - RECENT; number < BLOCKS; number += 37)
        cr_assert(is_remembered(number));
    cr_expect(is_remembered(RARE) && !is_remembered(RARE + 1) && history_has_forgotten());
}
