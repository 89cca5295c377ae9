/* Uses the all-zero handle before any block exists. */
#include <dangle.h>

int main(void)
{
    dg_handle h = {0};
    return *DG_PTR(int, h);
}
