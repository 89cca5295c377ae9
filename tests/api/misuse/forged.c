/* Uses uninitialised bytes as a handle. */
#include <dangle.h>
#include <string.h>

int main(void)
{
    dg_handle h = dg_new(sizeof(int));
    memset(&h, 0x5a, sizeof h);
    return *DG_PTR(int, h);
}
