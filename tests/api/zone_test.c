#include "api/pattern.h"
#include "api/support.h"

#include <errno.h>
#include <stdlib.h>

#define STORAGE ((size_t)1 << 16)
#define SLOTS 400

TestSuite(zone, .init = catch_errors, .fini = expect_no_errors);

static const dg_strategy strategies[] = {DG_BUMP, DG_BUDDY, DG_BOUNDARY_TAG};
static _Alignas(max_align_t) char buffer[STORAGE];

/* The mediator reports any block that is misplaced, and the patterns show any that is damaged. */
static void exercise(dg_zone zone, uint64_t seed)
{
    dg_handle blocks[SLOTS] = {0};
    size_t made = 0;
    for (int step = 0; step < 20000; step++) {
        dg_handle *h = &blocks[random_below(&seed, SLOTS)];
        size_t size = random_size(&seed, 13);
        size_t old_size = dg_size(*h);
        size_t choice = random_below(&seed, 1000);
        if (!dg_member(*h)) {
            size_t alignment = (size_t)1 << random_below(&seed, choice < 100 ? 10 : 5);
            *h = dg_new_in(zone, size, alignment);
            REQUIRE(h->bits ? (uintptr_t)DG_PTR(char, *h) % alignment == 0 : errno == ENOMEM);
            made += h->bits != 0;
        } else if (choice < 800) {
            REQUIRE(has_pattern(*h, old_size) && dg_kill(*h));
        } else if (choice < 990) {
            REQUIRE(dg_resize(*h, size) || errno == ENOMEM);
        } else if (choice < 999) {
            void *address = dg_pin(*h);
            dg_compact();
            REQUIRE(address == DG_PTR(void, *h));
            dg_unpin(*h);
        } else {
            REQUIRE(dg_zone_reset(zone) && !dg_next(DG_NONE).bits);
        }
        if (dg_member(*h)) {
            REQUIRE(has_pattern(*h, old_size));
            fill_pattern(*h);
        }
    }
    cr_expect_gt(made, 2000);
    for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h))
        REQUIRE(has_pattern(h, dg_size(h)) && dg_kill(h));
    cr_expect(dg_member(dg_new_in(zone, STORAGE / 2, 1)), "free space has merged again");
    cr_expect(dg_zone_destroy(zone));
}

Test(zone, supplied_allocators_keep_the_contract)
{
    for (size_t i = 0; i < COUNT_OF(strategies); i++) {
        for (unsigned flags = 0; flags <= DG_MOVABLE; flags++) {
            exercise(dg_zone_over(DG_HEAP, flags, strategies[i], NULL, STORAGE), i);
            exercise(dg_zone_over(DG_HEAP, flags, strategies[i], buffer + 3, STORAGE - 100), i + 9);
        }
    }
    exercise(dg_zone_new(DG_HEAP, DG_MOVABLE), 1);
}

Test(zone, tiny_storage_is_full_rather_than_overrun)
{
    for (size_t i = 0; i < COUNT_OF(strategies); i++) {
        for (size_t size = 1; size < 100; size++) {
            dg_zone zone = dg_zone_over(DG_HEAP, DG_MOVABLE, strategies[i], buffer + 1, size);
            size_t made = 0;
            while (dg_new_in(zone, 16, 1).bits)
                made++;
            REQUIRE(made <= size / 16 && (size < 48 || made > 0) && dg_zone_destroy(zone));
        }
    }
}

static void fragment(dg_zone zone)
{
    while (dg_new_in(zone, 48, 0).bits)
        continue;
    bool keep = false;
    for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h), keep = !keep) {
        fill_pattern(h);
        if (!keep)
            dg_kill(h);
    }
}

Test(zone, a_full_zone_compacts_only_if_it_is_movable)
{
    for (size_t i = 0; i < COUNT_OF(strategies); i++) {
        for (unsigned flags = 0; flags <= DG_MOVABLE; flags++) {
            dg_zone zone = dg_zone_over(DG_HEAP, flags, strategies[i], buffer, STORAGE);
            fragment(zone);
            cr_expect_eq(dg_kill(dg_new_in(zone, STORAGE / 2 - 64, 0)), flags == DG_MOVABLE);
            for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h))
                REQUIRE(has_pattern(h, dg_size(h)));
            dg_zone_destroy(zone);
        }
    }
}

Test(zone, compaction_returns_a_zones_own_storage)
{
    for (size_t i = 0; i < COUNT_OF(strategies); i++) {
        dg_zone zone = dg_zone_over(DG_HEAP, DG_MOVABLE, strategies[i], NULL, 16 * STORAGE);
        fragment(zone);
        cr_expect_gt(dg_compact(), 7 * STORAGE);
        dg_zone_destroy(zone);
    }
}

Test(zone, children_die_with_their_parent_however_deep)
{
    dg_zone top = dg_zone_new(DG_HEAP, 0);
    dg_zone sibling = dg_zone_new(DG_HEAP, 0);
    dg_handle spared = dg_new_in(sibling, 1, 0);
    dg_zone inner = top;
    for (int depth = 0; depth < 50000; depth++) {
        dg_new_in(inner, 1, 0);
        dg_zone_new(inner, 0);
        inner = dg_zone_new(inner, 0);
    }
    cr_expect(dg_zone_reset(top) && dg_zone_alive(top) && !dg_zone_alive(inner));
    cr_expect(dg_next(DG_NONE).bits == spared.bits && !dg_next(spared).bits);
    cr_expect_eq(dg_zone_of(dg_new_in(top, 1, 0)).id, top.id);
    cr_expect(dg_zone_destroy(top) && !dg_zone_destroy(top) && !dg_zone_destroy(inner));
    cr_expect(!dg_new_in(inner, 1, 0).bits && caught(1, "stale-handle", "destroyed"));
    cr_expect(!dg_zone_new((dg_zone){0}, 0).id && caught(1, "stale-handle", "none"));
}

Test(zone, bad_arguments_are_refused)
{
    const dg_allocator incomplete = {0};
    cr_expect(!dg_zone_new(DG_HEAP, 1U << 20).id && errno == EINVAL);
    cr_expect(!dg_zone_over(DG_HEAP, 0, (dg_strategy)9, NULL, 1).id && errno == EINVAL);
    cr_expect(!dg_zone_over(DG_HEAP, 0, DG_BUMP, buffer, 0).id && errno == EINVAL);
    cr_expect(!dg_zone_custom(DG_HEAP, 0, &incomplete).id && errno == EINVAL);
    cr_expect(!dg_zone_destroy(DG_HEAP) && errno == EINVAL);
    dg_zone zone = dg_zone_over(DG_HEAP, 0, DG_BUMP, buffer, STORAGE);
    cr_expect(!dg_new_in(zone, 1, 3).bits && errno == EINVAL);
    cr_expect(!dg_new_in(zone, SIZE_MAX, 1).bits && errno == ENOMEM);
}

/* An allocator that gets its blocks from another zone, and checks what comes back. */
static struct loan {
    void *address;
    dg_handle h;
} loans[2 * SLOTS];

static struct loan *loan_at(const void *address)
{
    struct loan *loan = loans;
    while (loan->address != address)
        REQUIRE(++loan < loans + COUNT_OF(loans));
    return loan;
}

static void *lend(void *lender, size_t size, size_t alignment)
{
    struct loan *loan = loan_at(NULL);
    loan->h = dg_new_in(*(dg_zone *)lender, size, alignment);
    return loan->address = dg_pin(loan->h);
}

static void take_back(void *lender, void *block, size_t size)
{
    struct loan *loan = loan_at(block);
    REQUIRE(dg_size(loan->h) == size && dg_zone_of(loan->h).id == ((dg_zone *)lender)->id);
    dg_unpin(loan->h);
    REQUIRE(dg_kill(loan->h));
    loan->address = NULL;
}

Test(zone, each_block_goes_back_once_with_its_size)
{
    dg_zone parent = dg_zone_new(DG_HEAP, 0);
    dg_zone zone =
        dg_zone_custom(parent, DG_MOVABLE, &(dg_allocator){lend, take_back, &parent, NULL, 0});
    dg_handle blocks[SLOTS];
    for (size_t i = 0; i < SLOTS; i++)
        blocks[i] = dg_new_in(zone, i, 0);
    for (size_t i = 0; i < SLOTS; i += 3)
        REQUIRE(dg_kill(blocks[i]) && !dg_kill(blocks[i]));
    for (size_t i = 1; i < SLOTS; i += 3)
        REQUIRE(dg_resize(blocks[i], 2 * i));
    dg_compact();
    cr_expect(dg_zone_destroy(parent));
    for (size_t i = 0; i < COUNT_OF(loans); i++)
        REQUIRE(!loans[i].address);
}

static char *next_answer;
static dg_zone reentered;

static void *answer(void *context, size_t size, size_t alignment)
{
    (void)context;
    if (reentered.id)
        dg_new_in(reentered, size, alignment);
    return next_answer;
}

static void ignore(void *context, void *block, size_t size)
{
    (void)context, (void)block, (void)size;
}

static bool accepts(dg_zone zone, size_t offset, size_t size, size_t alignment)
{
    next_answer = buffer + offset;
    return dg_new_in(zone, size, alignment).bits != 0;
}

Test(zone, the_mediator_checks_to_the_byte)
{
    const dg_allocator allocator = {answer, ignore, NULL, buffer + 100, 20000};
    dg_zone zone = dg_zone_custom(DG_HEAP, 0, &allocator);
    cr_expect(!accepts(zone, 99, 2, 1) && caught(1, "allocator-violation", "outside"));
    cr_expect(!accepts(zone, 20099, 2, 1) && caught(1, "allocator-violation", "outside"));
    cr_expect(!accepts(zone, 102, 4, 4) && caught(1, "allocator-violation", "aligned"));
    cr_expect(accepts(zone, 100, 1, 1) && accepts(zone, 20099, 1, 1) && accepts(zone, 9000, 3, 1));
    cr_expect(!accepts(zone, 8999, 2, 1) && !accepts(zone, 9002, 1, 1) &&
              !accepts(zone, 101, 19000, 1) && caught(3, "allocator-violation", "overlap"));
    cr_expect_eq(errors.last.address, buffer + 9000);
    cr_expect(accepts(zone, 101, 8899, 1) && accepts(zone, 9003, 1, 1));

    dg_zone sharer = dg_zone_custom(DG_HEAP, 0, &allocator);
    cr_expect(!accepts(sharer, 100, 1, 1) && caught(1, "allocator-violation", "overlap"));
    dg_zone_reset(zone);
    cr_expect(accepts(sharer, 100, 1, 1));
    reentered = zone;
    cr_expect(accepts(zone, 200, 1, 1) && caught(1, "allocator-violation", "calling it"));
}

Test(zone, storage_may_be_a_block_of_the_parent)
{
    dg_zone parent = dg_zone_over(DG_HEAP, 0, DG_BUMP, buffer, STORAGE);
    void *storage = DG_PTR(void, dg_new_in(parent, 1000, 0));
    dg_handle h = dg_new_in(dg_zone_over(parent, 0, DG_BUMP, storage, 1000), 1, 0);
    cr_expect_eq(DG_PTR(void, h), buffer);
    cr_expect(dg_zone_destroy(parent) && !dg_member(h));
}
