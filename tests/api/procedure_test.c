/* Which assignments a procedure sees, and isolated zones. */
#include "api/support.h"

#include <errno.h>

TestSuite(procedure, .init = catch_errors, .fini = expect_no_errors);

static size_t stores, clearings;

static void count(dg_handle *place, dg_handle value)
{
    ++*(value.bits ? &stores : &clearings);
    REQUIRE(value.bits || dg_size(*place) > 0);
    dg_store(place, value);
}

DG_HANDLE(cell_handle, struct cell);
struct cell {
    cell_handle next;
};
DG_TYPE_WITH_ASSIGN(cell_handle, count, DG_HANDLE_FIELD(next));

static cell_handle chain_in(dg_zone zone, size_t length)
{
    cell_handle head = DG_MAKE(cell_handle, zone);
    while (--length > 0) {
        cell_handle cell = DG_MAKE(cell_handle, zone);
        DG_ASSIGN(DG_GET(cell)->next, head);
        head = cell;
    }
    return head;
}

Test(procedure, it_sees_its_reference_replaced_by_any_other)
{
    DG_LOCAL(dg_handle, place);
    const dg_handle others[] = {dg_new(1), DG_MAKE(node_handle, DG_HEAP).any};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        DG_ASSIGN(place, DG_MAKE(cell_handle, DG_HEAP).any);
        DG_ASSIGN(place, others[i]);
        cr_expect(stores == 2 * (i + 1) && dg_same(place, others[i]));
    }
}

Test(procedure, it_sees_the_fields_of_a_dying_chain_without_recursion)
{
    cr_expect(dg_kill(chain_in(dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT), 50000).any));
    cr_expect(clearings == 49999 && !dg_next(DG_NONE).bits);
}

Test(procedure, it_sees_the_fields_of_a_dying_zone_which_loses_nothing)
{
    dg_zone zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    chain_in(zone, 5);
    cr_expect(dg_zone_destroy(zone) && clearings == 4);
}

Test(procedure, it_sees_every_edge_of_a_collected_ring)
{
    cell_handle head = chain_in(dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT), 2);
    DG_ASSIGN(DG_GET(DG_GET(head)->next)->next, head);
    cr_expect(dg_gc() == 2 && clearings == 2);
}

Test(procedure, it_sees_the_fields_that_shrinking_cuts_off)
{
    cell_handle array = DG_MAKE_ARRAY(cell_handle, DG_HEAP, 3);
    for (size_t i = 0; i < 3; i++)
        DG_ASSIGN(DG_GET_AT(array, i).next, array);
    cr_expect(dg_resize(array.any, sizeof(struct cell)) && clearings == 2);
}

static void refuse(dg_handle *place, dg_handle value)
{
    (void)place;
    (void)value;
}

Test(procedure, a_zone_supplies_one_where_the_type_has_none)
{
    dg_zone zone = dg_zone_new(DG_HEAP, 0);
    DG_LOCAL(dg_handle, place);
    cr_expect(dg_zone_on_assign(zone, refuse));
    DG_ASSIGN(place, dg_new_in(zone, 1, 0));
    DG_ASSIGN(place, DG_MAKE(node_handle, zone).any);
    cr_expect_eq(place.bits, 0);
    DG_ASSIGN(place, DG_MAKE(cell_handle, zone).any);
    cr_expect(stores == 1 && dg_member(place));
    DG_CLEAR(place);
    dg_zone_on_assign(zone, NULL);
    DG_ASSIGN(place, dg_new_in(zone, 1, 0));
    cr_expect(dg_member(place));
    cr_expect(!dg_zone_on_assign(DG_HEAP, refuse) && errno == EINVAL);
    cr_expect(dg_zone_destroy(zone) && !dg_zone_on_assign(zone, refuse) && errno == ESTALE);
}

static bool may_refer(dg_zone from, dg_zone to)
{
    DG_ASSIGN(DG_GET(DG_MAKE(node_handle, from))->edges[0].any, dg_new_in(to, 1, 0));
    return errors.count == 0 || !caught(1, "lifetime-violation", "isolated");
}

Test(procedure, an_isolated_zone_has_no_references_with_its_siblings)
{
    dg_zone parent = dg_zone_new(DG_HEAP, 0);
    dg_zone isolated = dg_zone_new(parent, DG_ISOLATED);
    dg_zone sibling = dg_zone_new(parent, 0);
    dg_zone inside[] = {dg_zone_new(isolated, 0), dg_zone_new(isolated, 0)};
    cr_expect(!may_refer(isolated, sibling) && !may_refer(sibling, isolated));
    cr_expect(!may_refer(inside[0], sibling) && !may_refer(dg_zone_new(sibling, 0), inside[0]));
    cr_expect(may_refer(isolated, isolated) && may_refer(isolated, parent));
    cr_expect(may_refer(inside[0], inside[1]) && may_refer(inside[0], DG_HEAP));
    cr_expect(may_refer(sibling, dg_zone_new(parent, 0)));
}
