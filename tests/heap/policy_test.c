/* The policy alone, with seeded random numbers. */
#include "heap/policy.h"

#include <criterion/criterion.h>

static struct policy_budget budget;
static uint32_t threads = 1;

static uint32_t next_random(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(state >> 32);
}

/* Returns how many of so many blocks were chosen. */
static size_t allocate(struct policy_path *path, size_t blocks, bool are_freed)
{
    size_t chosen = 0;
    for (size_t i = 0; i < blocks; i++) {
        if (!policy_chooses_by_chance(&budget, path, next_random()))
            continue;
        chosen++;
        policy_note_chosen(&budget, path, 1 + next_random() % threads);
        if (are_freed)
            policy_note_chosen_freed(&budget, path);
    }
    return chosen;
}

Test(policy, chooses_the_first_blocks_of_every_stack)
{
    cr_expect_eq(allocate(&(struct policy_path){0}, POLICY_EARLY_K, true), POLICY_EARLY_K);
    for (int stack = 0; stack < 100000; stack++)
        cr_assert_eq(allocate(&(struct policy_path){0}, POLICY_LATE_K, true), POLICY_LATE_K);
}

Test(policy, chooses_the_nth_block_with_chance_k_over_n)
{
    enum {
        STACKS = 500,
        BLOCKS = 4000
    };
    budget.chosen = POLICY_EARLY_BLOCKS;
    size_t chosen = 0;
    for (int stack = 0; stack < STACKS; stack++)
        chosen += allocate(&(struct policy_path){0}, BLOCKS, true);
    double expected = POLICY_LATE_K;
    for (int n = POLICY_LATE_K + 1; n <= BLOCKS; n++)
        expected += (double)POLICY_LATE_K / n;
    cr_expect_float_eq((double)chosen / STACKS, expected, expected / 5);
}

Test(policy, keeps_a_floor_under_a_hot_stack)
{
    for (int are_freed = 0; are_freed <= 1; are_freed++) {
        struct policy_path path = {0};
        allocate(&path, 1000000, are_freed);
        size_t chosen = allocate(&path, 1000 * POLICY_FLOOR, true);
        cr_expect(chosen > 850 && chosen < 1150, "%zu", chosen);
    }
}

Test(policy, lowers_the_floor_only_while_threads_share_it)
{
    struct policy_path path = {0};
    allocate(&path, 1000000, true);
    threads = 1000;
    size_t chosen = allocate(&path, 1000 * POLICY_FLOOR, true) * POLICY_SHARED_FLOOR_DIVISOR;
    cr_expect(chosen > 750 && chosen < 1250, "%zu", chosen);
    threads = 1;
    chosen = allocate(&path, 1000 * POLICY_FLOOR, true);
    cr_expect(chosen > 850 && chosen < 1150, "%zu", chosen);
}

Test(policy, starts_afresh_on_a_new_path)
{
    struct policy_path path = {0};
    allocate(&path, 1000000, true);
    policy_note_path(&budget, &path, false);
    cr_expect_eq(allocate(&path, POLICY_LATE_K, true), POLICY_LATE_K);
}

Test(policy, long_lived_data_leaves_room_for_new_stacks)
{
    for (int stack = 0; stack < 20; stack++)
        allocate(&(struct policy_path){0}, 1000000, false);
    for (int stack = 0; stack < 10000; stack++)
        allocate(&(struct policy_path){0}, 100, false);
    cr_expect_eq(allocate(&(struct policy_path){0}, 1, false), 1);
    cr_expect(policy_chooses_by_room(&budget, &(struct policy_path){0}, UINT32_MAX));
}

Test(policy, among_many_live_blocks_each_stack_keeps_one)
{
    budget.live = 1000000;
    struct policy_path path = {0};
    cr_expect_eq(allocate(&path, 3, false), 1);
    cr_expect_gt(allocate(&path, 100 * POLICY_FLOOR, true), 50);
}

/* The first blocks of so many new stacks, a microsecond apart. */
static void spend(size_t fences, uint64_t from)
{
    for (size_t i = 0; i < fences; i++)
        policy_note_time(&budget, &(struct policy_path){0}, from + i);
}

static size_t chosen_of_new_stacks(uint32_t paths)
{
    size_t chosen = 0;
    for (int stack = 0; stack < 1000; stack++)
        chosen += allocate(&(struct policy_path){.paths = paths}, POLICY_LATE_K, true);
    return chosen;
}

Test(policy, over_its_budget_of_time_it_spares_all_but_first_blocks_and_varied_stacks)
{
    spend(POLICY_FENCES_IN_HAND, 0);
    cr_expect_eq(chosen_of_new_stacks(1), 1000 * POLICY_LATE_K);
    spend(100000, POLICY_FENCES_IN_HAND);
    size_t chosen = chosen_of_new_stacks(1);
    cr_expect(chosen >= 1000 && chosen < 1500, "%zu", chosen);
    cr_expect_eq(chosen_of_new_stacks(2), 1000 * POLICY_LATE_K);

    struct policy_path path = {0};
    allocate(&path, 1000, true);
    policy_note_path(&budget, &path, false);
    cr_expect_eq(allocate(&path, 1, true), 1);

    spend(1, 2000000);
    cr_expect_eq(chosen_of_new_stacks(1), 1000 * POLICY_LATE_K);
}

Test(policy, the_floor_is_not_charged)
{
    struct policy_path path = {0};
    allocate(&path, 1000000, true);
    for (int fence = 0; fence < 100000; fence++)
        policy_note_time(&budget, &path, 0);
    cr_expect_eq(chosen_of_new_stacks(1), 1000 * POLICY_LATE_K);
}

static size_t fence_by_room(struct policy_path *path, size_t blocks, bool are_freed)
{
    size_t before = path->fenced;
    for (size_t i = 0; i < blocks; i++) {
        if (!policy_chooses_by_room(&budget, path, next_random()))
            continue;
        policy_note_fenced(path);
        policy_note_chosen(&budget, path, 1);
        if (are_freed)
            policy_note_chosen_freed(&budget, path);
    }
    return path->fenced - before;
}

Test(policy, by_room_fences_a_short_lived_buffer_until_it_is_hot)
{
    struct policy_path path = {0};
    cr_expect_eq(fence_by_room(&path, POLICY_HOT_PROCESS, true), POLICY_HOT_PROCESS);
    size_t chosen = fence_by_room(&path, 1000 * POLICY_HOT_SPACING, true);
    cr_expect(chosen > 850 && chosen < 1150, "%zu", chosen);
    cr_expect_eq(fence_by_room(&(struct policy_path){0}, POLICY_HOT_STACK, true), POLICY_HOT_STACK);
    cr_expect_eq(fence_by_room(&(struct policy_path){0}, 1000, false), 32);
}

Test(policy, fences_after_the_first_blocks_and_before_a_few_later_ones)
{
    struct policy_path path = {0};
    size_t before = 0;
    for (int block = 0; block < 10000; block++) {
        before += policy_fences_before(&path);
        cr_assert(block >= 8 || before == 0);
        cr_assert(block < 100 || before > 0);
        policy_note_fenced(&path);
    }
    cr_expect(before > 100 && before < 1000, "%zu", before);
}

static uint64_t now;

static uint64_t read_clock(void)
{
    return now;
}

static unsigned times_found_slow(uint64_t microseconds_per_free)
{
    struct policy_pace pace = {0};
    unsigned found = 0;
    for (uint32_t free = 0; free < POLICY_SLOW_FREES; free++, now += microseconds_per_free)
        found += policy_pace_is_slow(&pace, read_clock);
    return found;
}

Test(policy, many_frees_are_slow_only_if_they_come_close_together)
{
    cr_expect_eq(times_found_slow(5), 1);
    cr_expect_eq(times_found_slow(100), 0);
}
