/* A holds B holds C. Dropping the last reference to A gives three memory-leak reports. */
#include <dangle.h>
#include <stdio.h>

DG_HANDLE(node_handle, struct node);
struct node {
    node_handle next;
};
DG_TYPE(node_handle, DG_HANDLE_FIELD(next));

int main(void)
{
    dg_zone zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    node_handle a = DG_MAKE(node_handle, zone);
    node_handle b = DG_MAKE(node_handle, zone);
    node_handle c = DG_MAKE(node_handle, zone);

    DG_LOCAL(node_handle, list);
    DG_ASSIGN(list, a);
    DG_ASSIGN(DG_GET(a)->next, b);
    DG_ASSIGN(DG_GET(b)->next, c);

    DG_CLEAR(list);
    printf("alive: %d %d %d\n", dg_member(a.any), dg_member(b.any), dg_member(c.any));
    return 0;
}
