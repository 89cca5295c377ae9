/* Counting misses a ring. dg_gc finds it, and reports memory-leak for both of its blocks. */
#include <dangle.h>
#include <stdio.h>

DG_HANDLE(node_handle, struct node);
struct node {
    node_handle next;
};
DG_TYPE(node_handle, DG_HANDLE_FIELD(next));

static void make_ring(dg_zone zone)
{
    DG_LOCAL(node_handle, first);
    DG_ASSIGN(first, DG_MAKE(node_handle, zone));
    DG_ASSIGN(DG_GET(first)->next, DG_MAKE(node_handle, zone));
    DG_ASSIGN(DG_GET(DG_GET(first)->next)->next, first);
}

int main(void)
{
    make_ring(dg_zone_new(DG_HEAP, DG_COUNTED | DG_TRACED));
    printf("collected %zu blocks\n", dg_gc());
    return 0;
}
