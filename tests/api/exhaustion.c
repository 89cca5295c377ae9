/* Makes blocks of the size that the argument gives until there is no room, and then goes on. */
#include <assert.h>
#include <dangle.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    size_t size = argc > 1 ? strtoul(argv[1], NULL, 10) : 1;
    size_t count = 0;
    while (dg_new(size).bits)
        count++;
    assert(errno == ENOMEM);
    for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h))
        dg_kill(h);
    dg_compact();
    printf("%zu\n", count);
    return !dg_member(dg_new(size));
}
