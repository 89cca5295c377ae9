/* A request's block may refer to the server's. The reverse reports lifetime-violation. */
#include <dangle.h>

DG_HANDLE(node_handle, struct node);
struct node {
    node_handle next;
};
DG_TYPE(node_handle, DG_HANDLE_FIELD(next));

int main(void)
{
    static char buffer[1024];
    dg_zone server = dg_zone_new(DG_HEAP, 0);
    dg_zone request = dg_zone_over(server, 0, DG_BUMP, buffer, sizeof buffer);
    node_handle cache = DG_MAKE(node_handle, server);
    node_handle reply = DG_MAKE(node_handle, request);

    DG_ASSIGN(DG_GET(reply)->next, cache);
    DG_ASSIGN(DG_GET(cache)->next, reply);

    dg_zone_destroy(server);
    return 0;
}
