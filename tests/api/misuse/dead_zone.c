/* Uses a block that died with its zone, just before more others than the history holds. */
#include <dangle.h>

static void end_request(dg_zone zone)
{
    dg_zone_reset(zone);
}

int main(void)
{
    dg_zone outer = dg_zone_new(DG_HEAP, 0);
    dg_zone inner = dg_zone_new(outer, 0);
    for (int i = 0; i < 100000; i++)
        dg_new_in(outer, 1, 0);
    dg_handle h = dg_new_in(inner, sizeof(int), 0);
    end_request(outer);
    return *DG_PTR(int, h);
}
