/* Kills a block that the same thread has pinned. */
#include <dangle.h>

int main(void)
{
    dg_handle h = dg_new(1);
    dg_pin(h);
    dg_kill(h);
    return 0;
}
