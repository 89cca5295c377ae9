/* The stores' invariants, under seeded random use. */
#include "base/settings.h"
#include "base/sys.h"
#include "heap/aliased/arena.h"
#include "heap/heap.h"
#include "heap/stores.h"
#include "heap/unguarded/unguarded.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static const struct frame no_caller;

/* Before a test changes any. */
TestSuite(stores, .init = settings_load);
TestSuite(unguarded, .init = settings_load);
TestSuite(arena, .init = settings_load);

static void *allocate(size_t size, size_t alignment, enum call call)
{
    heap_start_thread();
    return heap_allocate(size, alignment, call, &no_caller);
}

static void release(void *block)
{
    heap_free(block, claim_of(CALL_FREE), &no_caller);
}

static void count_block(const struct block *block, void *count)
{
    (void)block;
    ++*(size_t *)count;
}

static size_t count_damaged(void)
{
    size_t count = 0;
    heap_lock_all();
    stores_visit_damaged(count_block, &count);
    heap_unlock_all();
    return count;
}

struct held {
    char *bytes;
    size_t size;
    char fill;
};

static bool is_filled(struct held held, size_t size)
{
    return size == 0 ||
           (held.bytes[0] == held.fill && !memcmp(held.bytes, held.bytes + 1, size - 1));
}

static void replace(struct held *held, unsigned *seed)
{
    size_t size =
        (size_t)rand_r(seed) % ((size_t)32 << rand_r(seed) % (rand_r(seed) % 50 ? 10 : 17));
    size_t alignment = rand_r(seed) % 8 ? 0 : (size_t)1 << rand_r(seed) % 18;
    char *old = held->bytes;
    cr_assert(is_filled(*held, held->size));
    if (old && rand_r(seed) % 4 == 0) {
        alignment = 0;
        held->bytes = heap_reallocate(old, size, &no_caller);
        cr_assert(is_filled(*held, min_size(size, held->size)));
    } else {
        if (old)
            release(old);
        *held = (struct held){allocate(size, alignment, CALL_CALLOC), size, 0};
        cr_assert(is_filled(*held, size));
    }
    uintptr_t address = (uintptr_t)held->bytes;
    cr_assert(address && address % max_size(alignment, MIN_ALIGNMENT) == 0);
    cr_assert(heap_room(address) == size && heap_room(address + size) == 0 &&
              heap_room(address - 1) % ROOM_UNKNOWN == 0);
    cr_assert(!old || settings()->mode != MODE_EXACT || !sys_readable((uintptr_t)old));
    *held = (struct held){held->bytes, size, (char)rand_r(seed)};
    memset(held->bytes, held->fill, size);
}

static void use_at_random(enum heap_mode mode)
{
    enum {
        HELD = 3000,
        STEPS = 20000,
        STEPS_PER_CHECK = 1000
    };
    static struct held held[HELD];
    settings_in_force.mode = mode;
    settings_in_force.sample_rate = 20;
    unsigned seed = 1;
    for (int step = 0; step < STEPS; step++) {
        replace(&held[rand_r(&seed) % HELD], &seed);
        cr_assert(step % STEPS_PER_CHECK != 0 || (arenas_are_sound() && count_damaged() == 0),
                  "at step %d", step);
    }
    for (size_t i = 0; i < HELD; i++)
        if (held[i].bytes)
            release(held[i].bytes);
    heap_trim();
    for (size_t i = 0; i < HELD && (mode == MODE_EXACT || mode == MODE_FAST); i++)
        cr_assert_not(sys_readable((uintptr_t)held[i].bytes));
    cr_expect(view_count() == 0 && LIST_EMPTY(&all_slabs));
}

Test(stores, stay_sound_in_exact_mode)
{
    use_at_random(MODE_EXACT);
}

Test(stores, stay_sound_in_fast_mode)
{
    use_at_random(MODE_FAST);
}

Test(stores, stay_sound_in_adaptive_mode)
{
    use_at_random(MODE_ADAPTIVE);
}

Test(stores, stay_sound_in_sample_mode)
{
    use_at_random(MODE_SAMPLE);
}

static char *allocate_unguarded(size_t size)
{
    settings_in_force.mode = MODE_ADAPTIVE;
    for (;;) {
        char *bytes = allocate(size, 0, CALL_MALLOC);
        if (region_has(REGION_UNGUARDED, (uintptr_t)bytes))
            return bytes;
    }
}

Test(unguarded, any_byte_of_a_freed_block_shows_text_or_zero)
{
    for (size_t size = 1; size < 200; size += 11) {
        char *bytes = allocate_unguarded(size);
        release(bytes);
        for (size_t at = 0; at < size; at++) {
            char poison = bytes[at];
            cr_assert(poison & 0x80);
            bytes[at] = 0;
            cr_assert_eq(count_damaged(), 1, "byte %zu of %zu", at, size);
            bytes[at] = poison;
        }
    }
    cr_expect_eq(count_damaged(), 0);
}

Test(unguarded, poison_names_its_block)
{
    for (size_t size = 8; size < 500000; size += size / 3) {
        uintptr_t *words = (uintptr_t *)allocate_unguarded(size);
        release(words);
        struct block block;
        cr_assert(unguarded_find_by_poison(words[size / 8 - 1] + 3000, &block));
        cr_assert(block.address == (uintptr_t)words && block.size == size);
    }
    cr_expect_not(unguarded_find_by_poison(UINTPTR_MAX, &(struct block){0}));
}

Test(unguarded, the_quarantine_is_long_but_bounded)
{
    char *first = allocate_unguarded(56);
    release(first);
    size_t turns = 0;
    for (char *bytes = NULL; bytes != first && turns < QUARANTINE_BYTES; turns++)
        release(bytes = allocate_unguarded(56));
    cr_expect(turns >= QUARANTINE_BYTES / 80 && turns < QUARANTINE_BYTES / 40, "%zu", turns);
}

Test(arena, the_checker_notices_damage)
{
    settings_in_force.fence = FENCE_OFF;
    struct view *view = view_find((uintptr_t)allocate(8, MIN_ALIGNMENT, CALL_MALLOC));
    cr_assert(arenas_are_sound());
    view->slab->frames[0].used++;
    cr_expect_not(arenas_are_sound());
}

Test(arena, blocks_share_memory_but_never_a_virtual_page)
{
    enum {
        BLOCKS = 20000,
        SIZE = 40
    };
    settings_in_force.fence = FENCE_OFF;
    uintptr_t previous = 0;
    for (int i = 0; i < BLOCKS; i++) {
        uintptr_t block = (uintptr_t)allocate(SIZE, MIN_ALIGNMENT, CALL_MALLOC);
        cr_assert_gt(block / page_size(), (previous + SIZE) / page_size());
        previous = block;
    }
    cr_expect_lt(usage_totals.memory, BLOCKS * page_size() / 20);
}

Test(classes, every_size_has_room_for_its_canary_and_little_more)
{
    shapes_lay_out();
    for (size_t size = 0; size >> ALIASED_SIZE_BITS == 0; size++) {
        const struct shape *shape = shape_for(size, MIN_ALIGNMENT);
        if (!shape || shape->slot_size <= size + CANARY_LEAD ||
            shape->slot_size > size * 3 / 2 + 2 * MIN_ALIGNMENT ||
            shape->slots * shape->slot_size + CANARY_LEAD > shape->frame_size)
            cr_assert_fail("guarded size %zu", size);
    }
    for (size_t size = 0; size < UNGUARDED_LARGEST; size++) {
        unsigned class = unguarded_class_of(size);
        if (class >= UNGUARDED_CLASSES || unguarded_class_size(class) <= size ||
            (class > 0 && unguarded_class_size(class - 1) > size))
            cr_assert_fail("unguarded size %zu", size);
    }
}
