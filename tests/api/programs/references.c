/* dg_ref and DG_CHECK. Linked to libdangle.so. */
#include "support/scenario.h"

#include <dangle.h>
#include <sys/mman.h>

SCENARIO(live_and_foreign_pointers_pass)
{
    static int global;
    int local = 0;
    void *foreign[] = {NULL, &global, &local, (void *)-1, sbrk(0)};
    for (size_t i = 0; i < sizeof foreign / sizeof *foreign; i++)
        CHECK(DG_REF(void, dg_ref_of(foreign[i])) == foreign[i] &&
              DG_CHECK(foreign[i]) == foreign[i]);
    for (size_t size = 0; size < 8 * MIB; size = size * 2 + 16) {
        dangling(size);
        char *block = make_block(size);
        dangling(size);
        for (size_t offset = 0; offset <= size; offset += size / 2 + !size)
            CHECK(DG_REF(char, dg_ref_of(block + offset)) == DG_CHECK(block + offset));
    }
}

SCENARIO(every_copy_dies_for_good)
{
    for (size_t size = 1; size < 8 * MIB; size *= 5) {
        char *block = make_block(size);
        dg_ref start = dg_ref_of(block);
        dg_ref inside = dg_ref_of(block + size - 1);
        drop_block(block);
        CHECK(!dg_ref_alive(dg_ref_of(block)));
        for (int i = 0; i < 200; i++) {
            char *successor = malloc(size);
            CHECK(dg_ref_alive(dg_ref_of(successor)));
            CHECK(!dg_ref_alive(start) && !dg_ref_alive(inside));
            free(successor);
        }
    }
}

SCENARIO(stale_reference)
{
    char *block = make_block(40);
    dg_ref reference = dg_ref_of(block + 8);
    drop_block(block);
    for (int i = 0; i < 1000; i++)
        free(malloc(40));
    printf("%d\n", DG_REF(char, reference) != NULL);
}

SCENARIO(checked_pointer)
{
    char *block = dangling(40);
    printf("%d\n", DG_CHECK(block) != NULL);
}

SCENARIO(descriptions)
{
    int local = 0;
    dg_describe(make_block(41) + 1);
    dg_describe(dangling(42) + 2);
    dg_describe(&local);
}
