/* Overwrites a counted reference without DG_ASSIGN. */
#include <dangle.h>

int main(void)
{
    DG_LOCAL(dg_handle, h);
    DG_ASSIGN(h, dg_new_in(dg_zone_new(DG_HEAP, DG_COUNTED), 1, 0));
    h = DG_NONE; // NOLINT(clang-analyzer-deadcode.DeadStores): the cleanup reads it
    return 0;
}
