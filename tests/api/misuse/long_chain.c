/* Loses a long chain of blocks that were all made in one place. */
#include <dangle.h>

DG_HANDLE(link_handle, struct link);
struct link {
    link_handle next;
};
DG_TYPE(link_handle, DG_HANDLE_FIELD(next));

int main(void)
{
    dg_zone zone = dg_zone_new(DG_HEAP, DG_COUNTED);
    DG_LOCAL(link_handle, head);
    for (int i = 0; i < 100000; i++) {
        link_handle link = DG_MAKE(link_handle, zone);
        DG_ASSIGN(DG_GET(link)->next, head);
        DG_ASSIGN(head, link);
    }
    return 0;
}
