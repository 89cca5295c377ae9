/* Writes through a stale handle again and again, while another block has its memory. */
#include <dangle.h>
#include <stdio.h>

int main(void)
{
    dg_handle stale = dg_new(sizeof(int));
    dg_kill(stale);
    dg_handle heir = dg_new(sizeof(int));
    for (int i = 0; i < 3; i++)
        *DG_PTR(int, stale) = 1;
    printf("heir has %d\n", *DG_PTR(int, heir));
    return 0;
}
