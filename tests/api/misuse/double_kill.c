/* Kills a handle again after its entry has a new owner. */
#include <dangle.h>

int main(void)
{
    dg_handle h = dg_new(1);
    dg_kill(h);
    dg_handle heir = dg_new(1);
    dg_kill(DG_NONE);
    dg_kill(h);
    return !dg_member(heir);
}
