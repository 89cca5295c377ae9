/* The guarded heap's invariants, under seeded random use. */
#include "base/settings.h"
#include "base/sys.h"
#include "heap/aliased/arena.h"
#include "heap/heap.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static const struct frame no_caller;

static void release(void *block)
{
    heap_free(block, (struct claim){CALL_FREE, SIZE_UNSTATED, 0}, &no_caller);
}

static void use_at_random(enum heap_mode mode)
{
    enum {
        HELD = 3000,
        STEPS = 30000,
        STEPS_PER_CHECK = 500
    };
    static char *held[HELD];
    settings_in_force.mode = mode;
    unsigned seed = 1;
    for (int step = 0; step < STEPS; step++) {
        char **place = &held[rand_r(&seed) % HELD];
        if (*place) {
            release(*place);
            cr_assert(mode == MODE_FAST || !sys_readable((uintptr_t)*place));
        }
        size_t size = (size_t)rand_r(&seed) % ((size_t)32 << rand_r(&seed) % 10);
        *place = heap_allocate(size, MIN_ALIGNMENT, CALL_MALLOC, &no_caller);
        cr_assert(sys_readable((uintptr_t)*place + size));
        cr_assert(step % STEPS_PER_CHECK != 0 || arenas_are_sound(), "at step %d", step);
    }
    for (size_t i = 0; i < HELD; i++)
        if (held[i])
            release(held[i]);
    heap_trim();
    for (size_t i = 0; i < HELD; i++)
        cr_assert_not(sys_readable((uintptr_t)held[i]));
    cr_expect(view_count() == 0 && LIST_EMPTY(&all_slabs));
}

Test(arena, stays_sound_in_exact_mode)
{
    use_at_random(MODE_EXACT);
}

Test(arena, stays_sound_in_fast_mode)
{
    use_at_random(MODE_FAST);
}

Test(arena, the_checker_notices_damage)
{
    struct view *view =
        view_find((uintptr_t)heap_allocate(8, MIN_ALIGNMENT, CALL_MALLOC, &no_caller));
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
    uintptr_t previous = 0;
    for (int i = 0; i < BLOCKS; i++) {
        uintptr_t block = (uintptr_t)heap_allocate(SIZE, MIN_ALIGNMENT, CALL_MALLOC, &no_caller);
        cr_assert_gt(block / page_size(), (previous + SIZE) / page_size());
        previous = block;
    }
    cr_expect_lt(stats_memory(), BLOCKS * page_size() / 20);
}

Test(classes, every_size_has_room_for_its_canary_and_little_more)
{
    shapes_lay_out();
    for (size_t size = 0; size < LARGEST_SLOT; size++) {
        const struct shape *shape = shape_for(size, MIN_ALIGNMENT);
        if (!shape || shape->slot_size <= size || shape->slot_size > size * 3 / 2 + MIN_ALIGNMENT ||
            shape->slots * shape->slot_size > shape->frame_size)
            cr_assert_fail("guarded size %zu", size);
    }
    for (size_t size = 0; size < UNGUARDED_LARGEST; size++) {
        unsigned class = unguarded_class_of(size);
        if (class >= UNGUARDED_CLASSES || unguarded_class_size(class) <= size ||
            (class > 0 && unguarded_class_size(class - 1) > size))
            cr_assert_fail("unguarded size %zu", size);
    }
}
