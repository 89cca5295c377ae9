#include "api/support.h"

#include <errno.h>

TestSuite(type, .init = catch_errors, .fini = expect_no_errors);

DG_HANDLE(twin_handle, struct twin);
struct twin {
    struct {
        long number;
    } nested;
    dg_handle left;
    twin_handle right;
};
DG_TYPE(twin_handle, DG_HANDLE_FIELD(right), DG_HANDLE_FIELD(left), DG_FIELD(nested.number));

DG_HANDLE(real_handle, struct real);
struct real {
    double value;
    dg_handle edges[2];
};
DG_TYPE(real_handle, DG_FIELD(value), DG_HANDLE_ARRAY_FIELD(edges));

DG_HANDLE(flat_handle, struct flat);
struct flat {
    long values[3];
};
DG_TYPE(flat_handle, DG_ARRAY_FIELD(values));

DG_HANDLE(variant_handle, union variant);
union variant {
    long number;
    dg_handle h;
};
DG_TYPE(variant_handle, DG_FIELD(number), DG_HANDLE_FIELD(h));

Test(type, structure_decides_what_is_compatible)
{
    dg_handle h = DG_MAKE(node_handle, DG_HEAP).any;
    for (int round = 0; round < 2; round++) {
        cr_expect_eq((void *)DG_AS(node_handle, h), DG_PTR(void, h));
        cr_expect_eq((void *)DG_AS(twin_handle, h), DG_PTR(void, h));
        DG_AS(real_handle, h)->value = 1;
        cr_expect(caught(1, "type-mismatch", "struct node, not struct real"));
        DG_AS(flat_handle, h)->values[0] = 1;
        cr_expect(caught(1, "type-mismatch", "struct node, not struct flat"));
    }
    cr_expect_eq(DG_AS(node_handle, h)->value, 0);
    cr_expect_str_eq(dg_type_name(h), "struct node");
}

Test(type, a_block_without_a_type_needs_only_the_size)
{
    dg_handle h = DG_NEW(node_handle).any;
    cr_expect_null(dg_type_name(h));
    cr_expect_eq((void *)DG_AS(real_handle, h), DG_PTR(void, h));
    (void)DG_AS(real_handle, dg_new(sizeof(struct real) - 1));
    cr_expect(caught(1, "type-mismatch", "too small"));
}

Test(type, a_stale_handle_is_stale_whatever_type_has_its_entry_now)
{
    dg_handle typed = DG_MAKE(node_handle, DG_HEAP).any;
    dg_kill(typed);
    dg_handle plain = dg_new(1);
    (void)DG_AS(node_handle, typed);
    (void)DG_AS(real_handle, typed);
    cr_expect(caught(2, "stale-handle", "") && errors.last.handle.bits == typed.bits);
    dg_kill(plain);
    (void)DG_MAKE(real_handle, DG_HEAP);
    (void)DG_PTR(char, plain);
    cr_expect(caught(1, "stale-handle", "") && errors.last.handle.bits == plain.bits);
}

Test(type, handle_fields_start_as_none_in_dirty_storage)
{
    static long storage[100];
    for (size_t i = 0; i < COUNT_OF(storage); i++)
        storage[i] = -1;
    dg_zone zone = dg_zone_over(DG_HEAP, 0, DG_BUMP, storage, sizeof storage);
    node_handle nodes = DG_MAKE_ARRAY(node_handle, zone, 3);
    cr_expect(dg_resize(nodes.any, 5 * sizeof(struct node)));
    for (int i = 0; i < 5; i++)
        cr_expect(!DG_GET_AT(nodes, i).edges[0].bits && !DG_GET_AT(nodes, i).edges[1].bits);
    cr_expect(!dg_resize(nodes.any, sizeof(struct node) + 1) && errno == EINVAL);
}

Test(type, a_handle_cannot_share_its_place)
{
    cr_expect(!DG_MAKE(variant_handle, DG_HEAP).bits && errno == EINVAL);
    cr_expect(caught(1, "type-mismatch", "union variant"));
}

/* Assigning one of these copies it, as if it were a value. */
static void assign_a_copy(dg_handle *place, dg_handle value);

DG_HANDLE(number_handle, struct number);
struct number {
    int value;
};
DG_TYPE_WITH_ASSIGN(number_handle, assign_a_copy, DG_FIELD(value));

static int assignments;

static void assign_a_copy(dg_handle *place, dg_handle value)
{
    assignments++;
    dg_compact();
    if (dg_member(value)) {
        number_handle copy = DG_MAKE(number_handle, dg_zone_of(value));
        *DG_GET(copy) = *DG_AS(number_handle, value);
        value = copy.any;
    }
    dg_store(place, value);
}

Test(type, its_own_assignment_procedure_replaces_the_store)
{
    dg_zone zone = dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT | DG_MOVABLE);
    number_handle original = DG_MAKE(number_handle, zone);
    DG_GET(original)->value = 7;
    twin_handle hole = DG_MAKE(twin_handle, zone);
    twin_handle holder = DG_MAKE(twin_handle, zone);
    dg_kill(hole.any);
    DG_ASSIGN(DG_GET(holder)->left, original.any);
    dg_handle copy = DG_GET(holder)->left;
    cr_expect(!dg_same(copy, original.any) && DG_AS(number_handle, copy)->value == 7);
    cr_expect(dg_reference_count(copy) == 1 && dg_reference_count(original.any) == 0);
    DG_CLEAR(DG_GET(holder)->left);
    cr_expect(assignments == 2 && !dg_member(copy));
    {
        DG_LOCAL(number_handle, local);
        DG_ASSIGN(local, original);
    }
    cr_expect_eq(assignments, 4);
}

Test(type, an_array_that_was_made_empty_holds_no_element)
{
    DG_AS(node_handle, DG_MAKE_ARRAY(node_handle, DG_HEAP, 0).any)->value = 1;
    cr_expect(caught(1, "type-mismatch", "empty"));
}

Test(type, nor_does_one_that_has_shrunk_to_nothing)
{
    node_handle array = DG_MAKE(node_handle, DG_HEAP);
    cr_assert(dg_resize(array.any, 0));
    DG_AS(node_handle, array.any)->value = 1;
    cr_expect(caught(1, "type-mismatch", "empty"));
    cr_assert(dg_resize(array.any, sizeof(struct node)));
    cr_expect_eq(DG_AS(node_handle, array.any), DG_GET(array));
}
