/* A handle to a local dies with its scope. A later use reports stack-use-after-scope. */
#include <dangle.h>

static dg_handle count_to(int limit)
{
    int count = limit;
    DG_SCOPED(handle, count);
    return handle;
}

int main(void)
{
    dg_handle count = count_to(3);
    return *DG_PTR(int, count);
}
