#include "api/support.h"

#include <pthread.h>

TestSuite(reference, .init = catch_errors, .fini = expect_no_errors);

static dg_zone zone;

static node_handle make(void)
{
    return DG_MAKE(node_handle, zone);
}

static node_handle make_chain(size_t length)
{
    DG_LOCAL(node_handle, head);
    for (size_t i = 0; i < length; i++) {
        node_handle node = make();
        DG_ASSIGN(DG_GET(node)->edges[0], head);
        DG_ASSIGN(head, node);
    }
    return DG_TAKE(head);
}

Test(reference, a_loss_is_reported_at_its_statement_and_cascades)
{
    zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    DG_LOCAL(node_handle, list);
    DG_ASSIGN(list, make_chain(3));
    DG_ASSIGN(list, list);
    DG_ASSIGN(list, DG_GET(list)->edges[0]);
    cr_expect(caught(1, "memory-leak", "struct node") && errors.last.line == __LINE__ - 1);
    DG_CLEAR(list);
    cr_expect(caught(2, "memory-leak", "") && !dg_next(DG_NONE).bits);
}

static void *drop_long_chain(void *unused)
{
    dg_zone_adopt(zone);
    {
        DG_LOCAL(node_handle, list);
        DG_ASSIGN(list, make_chain(1000000));
        REQUIRE(dg_gc() == 0);
    }
    dg_gc();
    return unused;
}

static void expect_small_stack_suffices(unsigned flags)
{
    pthread_attr_t attributes;
    pthread_t thread;
    zone = dg_zone_new(DG_HEAP, flags | DG_SILENT);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, (size_t)256 << 10);
    cr_assert_eq(pthread_create(&thread, &attributes, drop_long_chain, NULL), 0);
    pthread_join(thread, NULL);
    cr_expect_eq(dg_next(DG_NONE).bits, 0);
}

Test(reference, a_counted_chain_of_a_million_needs_little_stack)
{
    expect_small_stack_suffices(DG_COUNTED);
}

Test(reference, so_does_a_deferred_one)
{
    expect_small_stack_suffices(DG_DEFERRED);
}

Test(reference, so_does_a_traced_one)
{
    expect_small_stack_suffices(DG_TRACED);
}

Test(reference, an_explicit_kill_leaves_the_other_references_none)
{
    zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    DG_LOCAL(node_handle, first);
    DG_LOCAL(node_handle, second);
    DG_LOCAL(node_handle, heir);
    DG_ASSIGN(first, make());
    DG_ASSIGN(second, first);
    cr_expect(dg_kill(first.any) && dg_same(second.any, DG_NONE));
    DG_ASSIGN(heir, make());
    DG_CLEAR(first);
    DG_CLEAR(second);
    cr_expect_eq(dg_reference_count(heir.any), 1, "it has the same entry");
    DG_ASSIGN(DG_GET(heir)->edges[1], make());
    dg_kill(heir.any);
    cr_expect(caught(1, "memory-leak", ""));
}

Test(reference, roots_release_when_their_last_scope_ends)
{
    static node_handle global;
    zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    global = make();
    {
        DG_ROOT(global);
        {
            DG_ROOT(global);
        }
        cr_expect_eq(dg_reference_count(global.any), 1);
    }
    cr_expect(caught(1, "memory-leak", "") && !global.bits);
    dg_root_remove(&global.any);
    cr_expect(caught(1, "bad-free", "not a root"));
}

Test(reference, a_pin_puts_off_the_loss)
{
    zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    DG_LOCAL(node_handle, root);
    node_handle node = make();
    for (int rescued = 1; rescued >= 0; rescued--) {
        DG_ASSIGN(root, node);
        dg_pin(node.any);
        DG_CLEAR(root);
        if (rescued)
            DG_ASSIGN(root, node);
        cr_expect(dg_member(node.any) && errors.count == 0);
        dg_unpin(node.any);
        cr_expect_eq(dg_member(node.any), rescued);
    }
    cr_expect(caught(1, "memory-leak", ""));
}

Test(reference, a_plain_store_never_frees_a_block)
{
    zone = dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT);
    DG_LOCAL(node_handle, root);
    DG_ASSIGN(root, make());
    node_handle other = make();
    DG_GET(other)->edges[0] = root;
    dg_kill(other.any);
    cr_expect_eq(dg_reference_count(root.any), 1);
}

Test(reference, shrinking_releases_the_fields_that_it_cuts_off)
{
    zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    node_handle array = DG_MAKE_ARRAY(node_handle, zone, 1);
    cr_assert(dg_resize(array.any, 100 * sizeof(struct node)));
    for (int i = 0; i < 100; i++)
        DG_ASSIGN(DG_GET_AT(array, i).edges[1], make());
    cr_expect(dg_resize(array.any, 40 * sizeof(struct node)) && caught(60, "memory-leak", ""));
    cr_expect(dg_kill(array.any) && caught(40, "memory-leak", ""));
}

Test(reference, destroying_a_zone_loses_only_what_it_held_outside)
{
    dg_zone outer = dg_zone_new(DG_HEAP, DG_COUNTED);
    for (int whole = 0; whole < 2; whole++) {
        zone = dg_zone_new(outer, DG_COUNTED);
        node_handle chain = make_chain(5);
        DG_ASSIGN(DG_GET(chain)->edges[1], DG_MAKE(node_handle, outer));
        dg_zone_destroy(whole ? outer : zone);
        cr_expect(caught(whole ? 0 : 1, "memory-leak", "") && !dg_next(DG_NONE).bits);
    }
}

Test(reference, deferred_counting_leaves_locals_out)
{
    zone = dg_zone_new(DG_HEAP, DG_DEFERRED);
    DG_LOCAL(node_handle, cursor);
    DG_ASSIGN(cursor, make_chain(3));
    cr_expect(dg_reference_count(cursor.any) == 0 && dg_reconcile() == 0);
    cursor = DG_GET(cursor)->edges[0];
    cr_expect(dg_reconcile() == 1 && caught(1, "memory-leak", "") && dg_member(cursor.any));
    DG_CLEAR(cursor);
    cr_expect(errors.count == 0 && dg_reconcile() == 2 && caught(2, "memory-leak", ""));
}

Test(reference, a_full_traced_zone_collects_before_it_fails)
{
    for (dg_strategy strategy = DG_BUMP; strategy <= DG_BOUNDARY_TAG; strategy++) {
        zone = dg_zone_over(DG_HEAP, DG_TRACED | DG_MOVABLE | DG_SILENT, strategy, NULL, 2000);
        DG_LOCAL(node_handle, keeper);
        DG_ASSIGN(keeper, make());
        for (int i = 0; i < 1000; i++) {
            DG_ASSIGN(DG_GET(keeper)->edges[i % 2], make());
            REQUIRE(dg_member(DG_GET(keeper)->edges[i % 2].any));
        }
        size_t made = 0;
        for (node_handle node; (node = make()).bits; made++) {
            DG_ASSIGN(DG_GET(node)->edges[0], keeper);
            DG_ASSIGN(keeper, node);
        }
        cr_expect(made > 30 && dg_gc() == 0);
        dg_zone_destroy(zone);
    }
}

static bool may_refer(dg_zone holder, dg_handle value)
{
    DG_ASSIGN(DG_GET(DG_MAKE(node_handle, holder))->edges[0].any, value);
    return errors.count == 0;
}

Test(reference, lifetimes_are_checked_at_the_store)
{
    dg_zone outer = dg_zone_new(DG_HEAP, 0);
    dg_zone inner = dg_zone_new(dg_zone_new(outer, 0), 0);
    dg_zone traced = dg_zone_new(outer, DG_TRACED);
    cr_expect(may_refer(inner, dg_new_in(outer, 1, 0)) && may_refer(inner, dg_new(1)));
    cr_expect(may_refer(traced, dg_new_in(traced, 1, 0)) && may_refer(outer, DG_NONE));
    cr_expect(may_refer(traced, dg_new_in(inner, 1, 0)), "neither is known to die first");
    cr_expect(!may_refer(outer, dg_new_in(inner, 1, 0)) &&
              caught(1, "lifetime-violation", "short"));
    cr_expect(!may_refer(DG_HEAP, dg_new_in(outer, 1, 0)) && caught(1, "lifetime-violation", ""));
    cr_expect(!may_refer(inner, dg_new_in(traced, 1, 0)) &&
              caught(1, "lifetime-violation", "trac"));
    cr_expect(!may_refer(inner, (dg_handle){99}) && caught(1, "stale-handle", "forged"));

    DG_SCOPED(local, outer);
    cr_expect(!may_refer(inner, local) && caught(1, "lifetime-violation", "local variable"));
    cr_expect(may_refer(dg_zone_new(inner, 0), local));

    dg_handle unknown = DG_NONE;
    DG_ASSIGN(unknown, dg_new_in(traced, 1, 0));
    cr_expect(caught(1, "lifetime-violation", "neither a root") && dg_member(unknown));
}

static void *intrude(void *node)
{
    REQUIRE(dg_gc() == 0 && dg_pin(((node_handle *)node)->any));
    make();
    REQUIRE(caught(1, "lifetime-violation", "another thread"));
    DG_CLEAR(DG_GET(*(node_handle *)node)->edges[1]);
    REQUIRE(caught(1, "lifetime-violation", "another thread"));
    REQUIRE(dg_zone_adopt(zone) && dg_gc() == 1);
    return NULL;
}

Test(reference, only_the_owner_changes_or_collects_a_traced_zone)
{
    zone = dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT);
    node_handle chain = make_chain(2);
    pthread_t thread;
    cr_assert_eq(pthread_create(&thread, NULL, intrude, &chain), 0);
    pthread_join(thread, NULL);
    cr_expect(dg_member(DG_GET(chain)->edges[0].any), "a pinned block is a root");
}
