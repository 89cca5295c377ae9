/* The directory, against a plain array. */
#include "pages/directory.h"
#include "support/run.h"

#include <criterion/criterion.h>
#include <stdlib.h>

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
