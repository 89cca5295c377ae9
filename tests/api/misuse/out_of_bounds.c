/* Reads the element after the last. */
#include <dangle.h>

int main(void)
{
    dg_handle numbers = dg_new(4 * sizeof(int));
    return DG_AT(int, numbers, 4);
}
