/* Handles beside the heap. Scenarios named bug_... must be reported under dangle; the others pass
 * with and without it. Linked to libdangle.so. */
#include "support/scenario.h"

#include <dangle.h>
#include <setjmp.h>

DG_HANDLE(shape_h, struct shape);
DG_HANDLE(circle_h, struct circle);
DG_HANDLE(pair_h, struct pair);

struct shape {
    long kind;
};

struct circle {
    struct shape base;
    double radius;
};

struct pair {
    dg_handle first;
    int tag;
    dg_handle rest[2];
};

DG_TYPE(shape_h, DG_FIELD(kind));
DG_TYPE(circle_h, DG_FIELD(base.kind), DG_FIELD(radius));
DG_TYPE(pair_h, DG_HANDLE_FIELD(first), DG_FIELD(tag), DG_HANDLE_ARRAY_FIELD(rest));
DG_REF_TYPE(shape_ref, struct shape);

static dg_handle kept[3];

static dg_handle make_handle(size_t size)
{
    return dg_new(size);
}

static void drop_handle(dg_handle h)
{
    dg_kill(h);
}

SCENARIO(bug_pointer_outlives_kill)
{
    dg_handle h = make_handle(64);
    char *raw = DG_PTR(char, h);
    drop_handle(h);
    write_byte(raw);
}

SCENARIO(bug_pointer_outlives_resize)
{
    dg_handle h = make_handle(64);
    char *raw = DG_PTR(char, h);
    dg_resize(h, 70);
    write_byte(raw);
}

SCENARIO(bug_pointer_outlives_compaction)
{
    char *raw = DG_PTR(char, make_handle(64));
    dg_compact();
    write_byte(raw);
}

SCENARIO(bug_overflow)
{
    memset(DG_PTR(char, make_handle(64)), 1, 100);
}

SCENARIO(bug_freed_as_malloc_block)
{
    drop_block(DG_PTR(char, make_handle(64)));
}

static dg_handle make_in_arena(void)
{
    static dg_zone arena;
    if (!arena.id)
        arena = dg_zone_over(DG_HEAP, 0, DG_BOUNDARY_TAG, NULL, 4 * KIB);
    return dg_new_in(arena, 48, 0);
}

SCENARIO(bug_pointer_outlives_kill_in_arena)
{
    dg_handle h = make_in_arena();
    char *raw = DG_PTR(char, h);
    drop_handle(h);
    memset(raw, 1, 8);
}

SCENARIO(bug_pointer_outlives_arena)
{
    dg_handle h = make_in_arena();
    char *raw = DG_PTR(char, h);
    dg_zone_destroy(dg_zone_of(h));
    write_byte(raw + 1);
}

SCENARIO(bug_pointer_outlives_storage_of_pool)
{
    char *storage = make_block(1000);
    DG_POOL_CREATE(storage, storage, 1000);
    DG_POOL_ALLOC(storage, storage + 64, 13);
    drop_block(storage);
    memset(storage + 65, 1, 2);
}

static void *lose_in_heap_arena_and_pool(void *unused)
{
    static char storage[256];
    make_handle(11);
    kept[0] = make_in_arena();
    make_in_arena();
    DG_POOL_CREATE(storage, storage, sizeof storage);
    DG_POOL_ALLOC(storage, storage + 64, 13);
    return unused;
}

SCENARIO(bug_lost_blocks)
{
    run_in_thread(lose_in_heap_arena_and_pool, NULL);
}

SCENARIO(reachable_handles_keep_what_they_lead_to)
{
    kept[0] = make_handle(16);
    dg_handle inner = make_in_arena();
    DG_AT(dg_handle, kept[0], 0) = inner;
    DG_AT(char *, inner, 0) = make_block(9);
    dg_new_in(dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT), 8, 0);
    dg_compact();
}

SCENARIO(resizing_zeroes_what_it_adds)
{
    dg_handle h = make_handle(1);
    for (size_t size = 1; size < 16 * MIB; size = size * 3 + 1) {
        memset(DG_PTR(char, h), 'x', size);
        CHECK(dg_resize(h, size * 3 + 1) && DG_AT(char, h, size - 1) == 'x');
        for (size_t i = size; i < dg_size(h); i += 1 + i / 500)
            CHECK(DG_AT(char, h, i) == 0);
    }
    dg_kill(h);
}

static long grow_kept(void)
{
    dg_resize(kept[0], 4 * KIB);
    return 7;
}

static long kill_kept(void)
{
    drop_handle(kept[0]);
    kept[1] = make_handle(8);
    return 7;
}

SCENARIO(set_finds_its_place_last)
{
    kept[0] = make_handle(8);
    DG_SET(DG_AT(long, kept[0], 0), grow_kept());
    CHECK(DG_AT(long, kept[0], 0) == 7);
}

SCENARIO(bug_store_while_the_block_is_killed)
{
    kept[0] = make_handle(8);
    DG_AT(long, kept[0], 0) = kill_kept();
}

SCENARIO(statics_follow_their_block)
{
    const dg_handle wholes[] = {make_handle(48), make_in_arena(), dg_new(MIB)};
    for (size_t i = 0; i < COUNT_OF(wholes); i++) {
        dg_handle near = dg_static(&DG_AT(long, wholes[i], 1), sizeof(long));
        dg_handle far = dg_static(&DG_AT(long, wholes[i], 5), sizeof(long));
        CHECK(dg_resize(wholes[i], 1000) && DG_PTR(long, far) == &DG_AT(long, wholes[i], 5));
        CHECK(dg_resize(wholes[i], 16) && dg_member(near) && !dg_member(far));
        CHECK(dg_kill(wholes[i]) && !dg_member(near));
    }
}

SCENARIO(bug_static_outlives_malloc_block)
{
    char *block = make_block(32);
    dg_handle field = dg_static(block + 8, 8);
    drop_block(block);
    read_byte(DG_PTR(char, field));
}

static dg_action count_mismatch(const dg_error *error, void *count)
{
    *(int *)count += strcmp(error->kind, "type-mismatch") == 0;
    return DG_CONTINUE;
}

SCENARIO(a_struct_passes_as_the_one_it_starts_with)
{
    int mismatches = 0;
    dg_on_error(count_mismatch, &mismatches);
    circle_h circle = DG_MAKE(circle_h, DG_HEAP);
    shape_h shapes = DG_MAKE_ARRAY(shape_h, DG_HEAP, 2);
    pair_h pair = DG_MAKE(pair_h, DG_HEAP);
    CHECK(DG_AS(shape_h, circle.any) == &DG_GET(circle)->base && mismatches == 0);
    CHECK(DG_AS(circle_h, shapes.any) && DG_AS(shape_h, pair.any) && mismatches == 2);
    CHECK(!DG_KILL_AS(circle_h, pair.any) && dg_member(pair.any) && mismatches == 3);
    CHECK(DG_KILL_AS(shape_h, circle.any) && DG_KILL_AS(pair_h, pair.any) && dg_kill(shapes.any));
}

SCENARIO(blocks_and_references_can_be_listed)
{
    dg_zone zone = dg_zone_new(DG_HEAP, 0);
    pair_h pairs = DG_MAKE_ARRAY(pair_h, zone, 2);
    CHECK(DG_MAKE(circle_h, zone).bits);
    shape_h outside = DG_MAKE(shape_h, DG_HEAP);
    int in_zone = 0;
    int shapes = 0;
    size_t fields = 0;
    DG_EACH_IN (zone, h)
        in_zone++;
    DG_EACH_OF (shape_h, h)
        shapes += 1 + (int)DG_GET(h)->kind;
    DG_EACH_REFERENCE (pairs.any, place) {
        struct pair *pair = &DG_GET_AT(pairs, fields / 3);
        CHECK(place == (fields % 3 ? &pair->rest[fields % 3 - 1] : &pair->first));
        fields++;
    }
    CHECK(in_zone == 2 && shapes == 2 && fields == 6 && !dg_next_reference(outside.any, NULL));
    CHECK(dg_zone_destroy(zone) && dg_kill(outside.any));
}

static void *pin_kept(void *unused)
{
    CHECK(dg_pin(kept[0]));
    return unused;
}

SCENARIO(retiring_waits_for_no_pin)
{
    const dg_handle blocks[] = {make_handle(8), make_in_arena()};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        kept[0] = blocks[i];
        run_in_thread(pin_kept, NULL);
        char *raw = dg_pin(kept[0]);
        CHECK(dg_retire(kept[0]) && !dg_retire(kept[0]) && !dg_pin(kept[0]));
        dg_unpin(kept[0]);
        CHECK(dg_size(kept[0]) > 0 && memset(raw, 1, 8));
        dg_unpin(kept[0]);
        CHECK(dg_size(kept[0]) == 0);
    }
}

SCENARIO(bug_kill_of_own_pin)
{
    kept[0] = make_handle(8);
    pin_kept(NULL);
    drop_handle(kept[0]);
}

SCENARIO(bug_kill_that_waits_for_ever)
{
    kept[0] = make_handle(8);
    run_in_thread(pin_kept, NULL);
    alarm(4);
    drop_handle(kept[0]);
}

SCENARIO(bug_stale_handle_from_a_busy_line)
{
    for (int i = 0; i < 5001; i++)
        drop_handle(kept[0] = make_handle(24));
    read_byte(DG_PTR(char, kept[0]));
}

SCENARIO(bug_typed_reference_after_reuse)
{
    struct shape *shape = (struct shape *)make_block(sizeof *shape);
    shape_ref reference = DG_REF_OF(shape_ref, shape);
    CHECK(DG_DEREF(reference) == shape);
    drop_block(shape);
    for (int i = 0; i < 100000; i++)
        free(malloc(sizeof *shape));
    read_byte((char *)DG_DEREF(reference));
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by depth
static void dig(ucontext_t *way_out, int depth)
{
    DG_SCOPED(h, depth);
    CHECK(dg_member(h));
    if (depth == 0)
        setcontext(way_out);
    else
        dig(way_out, depth - 1);
}

static void scribble_and_jump(jmp_buf target)
{
    char scribble[16 * KIB];
    memset(scribble, 'x', sizeof scribble);
    longjmp(target, scribble[0]);
}

SCENARIO(a_scope_left_by_setcontext_harms_no_longjmp)
{
    static ucontext_t way_out;
    static jmp_buf target;
    static bool has_dug;
    getcontext(&way_out);
    if (!has_dug) {
        has_dug = true;
        dig(&way_out, 3);
    }
    if (!setjmp(target))
        scribble_and_jump(target);
}
