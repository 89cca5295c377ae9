/* The heap axioms of Salwicki and Zadrozny, against a set. A program of its own, so that it can run
 * with one thread, under any option and limit. Its argument is the seed. */
#include "api/pattern.h"

#include <assert.h>
#include <stdlib.h>

#define STEPS 30000
#define MOST_MEMBERS 300
#ifdef __x86_64__
#define COUNTER_VALUES 32767
#else
#define COUNTER_VALUES 16383
#endif
#define MOST_ISSUED (STEPS + 3 * COUNTER_VALUES)
#define LARGEST_SIZE_LOG2 18

static uint64_t seed;
static dg_handle members[MOST_MEMBERS], issued[MOST_ISSUED];
static size_t member_count, issued_count;

static bool in_model(dg_handle h)
{
    for (size_t i = 0; i < member_count; i++)
        if (members[i].bits == h.bits)
            return true;
    return false;
}

/* Holds after every new and kill only if each changes the membership of its own handle alone. */
static void check_membership(void)
{
    for (size_t i = 0; i < member_count; i++)
        assert(dg_member(members[i]));
    size_t yielded = 0;
    for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h))
        yielded++;
    assert(yielded == member_count);
    dg_handle earlier = issued_count ? issued[random_below(&seed, issued_count)] : DG_NONE;
    assert(dg_member(earlier) == in_model(earlier));
}

static void check_contents(void)
{
    for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h))
        assert(in_model(h) && has_pattern(h, dg_size(h)));
}

static void make(size_t size, size_t alignment)
{
    dg_handle h = alignment ? dg_new_aligned(size, alignment) : dg_new(size);
    assert(dg_member(h) && !in_model(h) && dg_size(h) == size && has_pattern(h, 0));
    assert((uintptr_t)DG_PTR(char, h) % (alignment ? alignment : _Alignof(max_align_t)) == 0);
    fill_pattern(h);
    members[member_count++] = issued[issued_count++] = h;
}

static void kill_member(size_t index)
{
    dg_handle alias = members[index];
    assert(has_pattern(alias, dg_size(alias)));
    bool first = dg_kill(members[index]);
    bool second = dg_kill(alias);
    assert(first && !second);
    assert(!dg_member(alias) && dg_same(alias, DG_NONE) && dg_size(alias) == 0);
    members[index] = members[--member_count];
}

static void resize(dg_handle h)
{
    size_t old_size = dg_size(h);
    size_t size = random_size(&seed, LARGEST_SIZE_LOG2);
    bool resized = dg_resize(h, size);
    assert(resized && dg_size(h) == size && has_pattern(h, old_size));
    fill_pattern(h);
}

static void compact_around(dg_handle h)
{
    const void *address = dg_pin(h);
    dg_compact();
    assert(address == DG_PTR(void, h));
    dg_unpin(h);
    check_contents();
}

static void step(void)
{
    size_t choice = random_below(&seed, 1000);
    size_t index = member_count ? random_below(&seed, member_count) : 0;
    if (member_count == 0 || (choice < 450 && member_count < MOST_MEMBERS)) {
        size_t alignment = choice < 50 ? (size_t)1 << random_below(&seed, 15) : 0;
        make(random_size(&seed, LARGEST_SIZE_LOG2), alignment);
    } else if (choice < 870) {
        kill_member(index);
    } else if (choice < 930) {
        resize(members[index]);
    } else if (choice < 997) {
        dg_handle earlier = issued[random_below(&seed, issued_count)];
        bool killed = !in_model(earlier) && dg_kill(earlier);
        assert(!killed);
    } else {
        compact_around(members[index]);
    }
    check_membership();
}

/* With a single free entry, each new takes the one that the kill before gave up. */
static void exhaust_counters(void)
{
    for (size_t i = 0; i < 3 * COUNTER_VALUES; i++) {
        make(1, 0);
        kill_member(0);
        assert(!dg_member(issued[0]) && !dg_member(issued[i / 2]));
    }
    assert((uint32_t)issued[0].bits == (uint32_t)issued[COUNTER_VALUES - 1].bits);
    assert((uint32_t)issued[0].bits != (uint32_t)issued[COUNTER_VALUES].bits);
}

static int by_bits(const void *a, const void *b)
{
    uint64_t left = ((const dg_handle *)a)->bits;
    uint64_t right = ((const dg_handle *)b)->bits;
    return (left > right) - (left < right);
}

int main(int argc, char **argv)
{
    seed = argc > 1 ? strtoull(argv[1], NULL, 10) : 1;
    assert(!dg_member(DG_NONE) && !dg_next(DG_NONE).bits);
    exhaust_counters();
    for (size_t i = 0; i < STEPS; i++)
        step();

    check_contents();
    DG_EACH(h)
    {
        member_count -= dg_kill(h);
    }
    assert(member_count == 0 && !dg_next(DG_NONE).bits);

    qsort(issued, issued_count, sizeof *issued, by_bits);
    for (size_t i = 0; i < issued_count; i++)
        assert(!dg_member(issued[i]) && (i == 0 || issued[i - 1].bits != issued[i].bits));
    return 0;
}
