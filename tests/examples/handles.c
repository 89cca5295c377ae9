/* Killing a block through one handle kills every copy. A later use reports stale-handle. */
#include <dangle.h>
#include <stdio.h>

struct point {
    int x, y;
};

int main(void)
{
    dg_handle point = dg_new(sizeof(struct point));
    dg_handle alias = point;
    DG_PTR(struct point, point)->x = 3;

    dg_kill(point);
    dg_handle other = dg_new(sizeof(struct point)); /* takes over the entry and the memory */

    printf("alias: %d, other: %d\n", dg_member(alias), dg_member(other));
    fflush(stdout);
    return DG_PTR(struct point, alias)->x;
}
