/* Zones that lie in blocks. */
#include "api/support.h"

#include <errno.h>

TestSuite(area, .init = catch_errors, .fini = expect_no_errors);

static dg_zone area_in(dg_handle host, size_t size)
{
    dg_zone area = dg_zone_over(DG_HEAP, 0, DG_BUMP, DG_PTR(char, host), size);
    cr_assert_neq(area.id, 0);
    return area;
}

Test(area, its_host_stays_put_only_while_it_lives)
{
    dg_zone zone = dg_zone_over(DG_HEAP, DG_MOVABLE, DG_BUMP, NULL, 4096);
    dg_handle hole = dg_new_in(zone, 100, 0);
    dg_handle host = dg_new_in(zone, 1000, 0);
    const char *address = DG_PTR(char, host);
    dg_zone areas[] = {area_in(host, 500), area_in(host, 10)};
    dg_kill(hole);
    for (size_t i = 0; i < COUNT_OF(areas); i++) {
        dg_compact();
        cr_expect(DG_PTR(char, host) == address && !dg_resize(host, 10) && errno == EBUSY);
        dg_zone_destroy(areas[i]);
    }
    dg_compact();
    cr_expect_lt(DG_PTR(char, host), address);
}

Test(area, nested_ones_die_with_the_block_around_them)
{
    static const size_t sizes[] = {64, 1024, 1 << 20};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        dg_handle blocks[4] = {dg_new(sizes[i])};
        for (size_t depth = 1; depth < COUNT_OF(blocks); depth++)
            blocks[depth] = dg_new_in(area_in(blocks[depth - 1], sizes[i]), sizes[i], 0);
        cr_expect(dg_kill(blocks[2]) && !dg_member(blocks[3]) && dg_member(blocks[1]));
        dg_zone child = dg_zone_new(dg_zone_of(blocks[1]), 0);
        cr_expect(dg_kill(blocks[0]) && !dg_zone_alive(child) && !dg_next(DG_NONE).bits);
    }
}

Test(area, it_dies_however_its_host_does)
{
    static char buffer[1000];
    dg_zone zone = dg_zone_over(DG_HEAP, 0, DG_BUMP, buffer, sizeof buffer);
    dg_zone reset = area_in(dg_new_in(zone, 100, 0), 100);
    cr_expect(dg_zone_reset(zone) && !dg_zone_alive(reset));

    dg_zone collected = area_in(dg_new_in(dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT), 64, 0), 64);
    cr_expect(dg_gc() == 1 && !dg_zone_alive(collected));

    dg_zone lost, scoped;
    {
        DG_LOCAL(dg_handle, host);
        DG_ASSIGN(host, dg_new_in(dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT), 64, 0));
        lost = area_in(host, 64);
        char local[64];
        DG_SCOPED(variable, local);
        scoped = area_in(variable, 64);
    }
    cr_expect(!dg_zone_alive(lost) && !dg_zone_alive(scoped) && !dg_next(DG_NONE).bits);
}

Test(area, a_pin_inside_refuses_the_kill)
{
    dg_handle host = dg_new(100);
    dg_handle inside = dg_new_in(area_in(host, 100), 1, 0);
    dg_pin(inside);
    cr_expect(!dg_kill(host) && caught(1, "bad-free", "pinned") && dg_member(host));
    dg_unpin(inside);
    cr_expect(dg_kill(host) && !dg_member(inside));
}

Test(area, it_must_fit_in_its_host)
{
    char *bytes = DG_PTR(char, dg_new(100));
    cr_expect(!dg_zone_over(DG_HEAP, 0, DG_BUMP, bytes + 1, 100).id && errno == EINVAL);
}
