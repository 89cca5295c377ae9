#include "api/pattern.h"
#include "api/support.h"
#include "arch/cpu.h"

#include <errno.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define ONE_COUNT ((uint64_t)1 << (CPU_ADDRESS_BITS + 1))
#define MIB ((size_t)1 << 20)

TestSuite(handle, .init = catch_errors, .fini = expect_no_errors);

Test(handle, free_entries_are_reused_first_in_first_out)
{
    dg_handle made[] = {dg_new(1), dg_new(1), dg_new(1)};
    const size_t order[] = {1, 2, 0};
    for (size_t i = 0; i < COUNT_OF(order); i++)
        dg_kill(made[order[i]]);
    for (size_t i = 0; i < COUNT_OF(order); i++)
        cr_expect_eq(dg_new(1).bits, made[order[i]].bits + ONE_COUNT);
}

Test(handle, no_other_bit_pattern_is_a_member)
{
    dg_kill(dg_new(1));
    dg_handle h = dg_new(1);
    for (unsigned bit = 0; bit < 64; bit++) {
        dg_handle forged = {h.bits ^ (uint64_t)1 << bit};
        cr_expect(!dg_member(forged) && !dg_kill(forged) && !dg_pin(forged) && !dg_size(forged) &&
                  !dg_resize(forged, 1));
        cr_expect_eq(dg_state_of(forged), DG_STATE_FORGED, "bit %u", bit);
    }
    cr_expect_eq(dg_state_of(h), DG_STATE_LIVE);
    cr_expect_eq(dg_state_of(DG_NONE), DG_STATE_NONE);
    cr_expect_eq(dg_state_of((dg_handle){h.bits - ONE_COUNT}), DG_STATE_STALE);
    cr_expect_not(dg_member((dg_handle){dg_zone_new(DG_HEAP, 0).id}));
}

Test(handle, random_bits_are_reported_as_forged)
{
    dg_new(1);
    uint64_t seed = 1;
    for (int i = 0; i < 1000; i++) {
        random_below(&seed, 1);
        *DG_PTR(char, (dg_handle){seed}) = 1;
        REQUIRE(caught(1, "stale-handle", "forged") && errors.last.handle.bits == seed);
    }
}

Test(handle, the_callback_learns_what_failed_and_where)
{
    dg_handle h = dg_new(sizeof(int));
    const int *address = DG_PTR(int, h);
    dg_kill(h);
    dg_kill(dg_new(1));
    dg_new(1);
    (void)DG_PTR(int, h);
    cr_expect_eq(errors.last.line, __LINE__ - 1);
    cr_expect_str_eq(errors.last.file, __FILE__);
    cr_expect_str_eq(errors.last.expression, "DG_PTR(int, h)");
    cr_expect(errors.last.handle.bits == h.bits && errors.last.counter == 1 &&
              errors.last.guard_counter == 3);
    cr_expect(errors.last.address == address && errors.last.size == sizeof(int));
    cr_expect(caught(1, "stale-handle", ""));
}

Test(handle, a_stale_access_that_goes_on_gets_fresh_scratch_of_the_whole_size)
{
    const size_t size = 5 * MIB;
    dg_handle stale = dg_new(size);
    dg_kill(stale);
    dg_handle live = dg_new(size);
    memset(DG_PTR(char, stale), 1, size);
    cr_expect(has_pattern(live, 0));
    cr_expect_eq(DG_PTR(char, stale)[size - 1], 0);
    cr_expect(caught(2, "stale-handle", ""));
}

static dg_action jump_out(const dg_error *error, void *context)
{
    (void)error;
    longjmp(*(jmp_buf *)context, 1);
}

Test(handle, the_callback_may_jump_out)
{
    static jmp_buf back;
    static int jumps;
    dg_on_error(jump_out, &back);
    if (setjmp(back))
        jumps++;
    if (jumps == 0)
        (void)DG_PTR(int, DG_NONE);
    if (jumps == 1)
        dg_new_in((dg_zone){0}, 1, 1);
    cr_expect_eq(jumps, 2);
    dg_new(1 + MIB);
    dg_kill(dg_new(1));
    dg_kill(dg_new(100));
    cr_expect_gt(dg_compact(), 0, "it gives 0 if the zone lock is still held");
}

Test(handle, impossible_requests_fail_with_a_reason)
{
    dg_handle h = dg_new(1);
    cr_expect(!dg_new(SIZE_MAX).bits && errno == ENOMEM);
    cr_expect(!dg_new_aligned(1, 24).bits && errno == EINVAL);
    cr_expect(!dg_new_aligned(1, (size_t)1 << 63).bits && errno == ENOMEM);
    cr_expect(!dg_static(NULL, 1).bits && errno == EINVAL);
    cr_expect(!DG_NEW_ARRAY(node_handle, SIZE_MAX / 2).bits && errno == ENOMEM);
    cr_expect(!dg_resize(dg_static(&h, 1), 2) && errno == EINVAL);
    cr_expect(!dg_resize(h, SIZE_MAX) && errno == ENOMEM && dg_size(h) == 1);
    dg_pin(h);
    cr_expect(!dg_resize(h, 2) && errno == EBUSY);
    dg_unpin(h);
    dg_kill(h);
    cr_expect(!dg_resize(h, 2) && errno == ESTALE);
}

Test(handle, resizing_keeps_contents_and_alignment)
{
    const size_t sizes[] = {0, 100, 3 * MIB, 3 * MIB - 5, 9 * MIB, MIB + 1, MIB + 9, 7};
    for (size_t alignment = 1; alignment <= MIB; alignment *= 1024) {
        dg_handle h = dg_new_aligned(1, alignment);
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            size_t old_size = dg_size(h);
            fill_pattern(h);
            cr_assert(dg_resize(h, sizes[i]) && has_pattern(h, old_size));
            cr_assert_eq((uintptr_t)DG_PTR(char, h) % alignment, 0);
        }
    }
}

Test(handle, elements_are_checked_against_the_present_size)
{
    dg_handle h = dg_new(3 * sizeof(int) + 1);
    DG_AT(int, h, 2) = 7;
    cr_expect_eq(DG_PTR(int, h)[2], 7);
    const size_t outside[] = {3, (size_t)-1, SIZE_MAX / sizeof(int) + 1};
    for (size_t i = 0; i < COUNT_OF(outside); i++) {
        DG_AT(int, h, outside[i]) = 1;
        cr_expect(caught(1, "heap-buffer-overflow", "3 elements of 4 bytes"));
    }
    dg_resize(h, 4 * sizeof(int));
    cr_expect_eq(DG_AT(int, h, 3), 0);
    dg_kill(h);
    (void)DG_AT(int, h, 0);
    cr_expect(caught(1, "stale-handle", ""));
}

Test(handle, a_tombstone_frees_nothing_and_never_moves)
{
    static int object = 5;
    dg_handle h = dg_static(&object, sizeof object);
    dg_compact();
    cr_expect(DG_PTR(int, h) == &object && dg_size(h) == sizeof object);
    cr_expect(dg_kill(h) && !dg_member(h) && object == 5);
}

Test(handle, a_local_dies_with_its_scope_unless_it_was_killed)
{
    dg_handle escaped[2];
    for (int i = 0; i < 2; i++) {
        DG_SCOPED(h, i);
        escaped[i] = h;
        cr_expect_eq(DG_PTR(int, h), &i);
        if (i == 1)
            dg_kill(h);
    }
    (void)DG_PTR(int, escaped[0]);
    cr_expect(caught(1, "stack-use-after-scope", ""));
    (void)DG_PTR(int, escaped[1]);
    cr_expect(caught(1, "stale-handle", ""));
}

static size_t resident_bytes(void)
{
    char line[100] = "";
    FILE *file = fopen("/proc/self/statm", "r");
    cr_assert(file && fgets(line, sizeof line, file) && fclose(file) == 0);
    return strtoul(strchr(line, ' '), NULL, 10) * (size_t)getpagesize();
}

Test(handle, compaction_returns_what_it_says_and_respects_pins)
{
    enum {
        COUNT = 100000,
        SIZE = 256,
        KEEP_EVERY = 10,
        PIN_EVERY = 5000
    };
    static dg_handle blocks[COUNT];
    static void *pinned[COUNT / PIN_EVERY];
    for (size_t i = 0; i < COUNT; i++)
        fill_pattern(blocks[i] = dg_new(SIZE));
    for (size_t i = 0; i < COUNT; i++) {
        if (i % KEEP_EVERY != 0)
            dg_kill(blocks[i]);
        if (i % PIN_EVERY == 0)
            pinned[i / PIN_EVERY] = dg_pin(blocks[i]);
    }
    size_t before = resident_bytes();
    size_t returned = dg_compact();
    size_t freed = (size_t)(COUNT - COUNT / KEEP_EVERY) * SIZE;
    cr_expect(returned > freed * 95 / 100 && returned < freed + MIB, "%zu", returned);
    cr_expect_gt(before, resident_bytes() + returned * 9 / 10);
    cr_expect_eq(dg_compact(), 0);
    for (size_t i = 0; i < COUNT; i += KEEP_EVERY) {
        REQUIRE(has_pattern(blocks[i], SIZE));
        REQUIRE(i % PIN_EVERY != 0 || DG_PTR(void, blocks[i]) == pinned[i / PIN_EVERY]);
    }
}
