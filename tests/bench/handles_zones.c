/* Zones and collection, at each size beside the smallest. */
#include "handles.h"

#include <float.h>
#include <stdlib.h>

#define BLOCK_SIZE 32
#define PAIRS 100000
#define FEWEST 1000
#define STORAGE ((size_t)128 << 20)
#define COLLECTIONS 5

DG_HANDLE(node_handle, struct node);
struct node {
    node_handle next;
};
DG_TYPE(node_handle, DG_HANDLE_FIELD(next));

static dg_zone zone;
static dg_handle *handles;
static size_t live, oldest;

static long replace_oldest(void)
{
    for (size_t i = 0; i < PAIRS; i++, oldest = (oldest + 1) % live) {
        dg_kill(handles[oldest]);
        handles[oldest] = must_live(dg_new_in(zone, BLOCK_SIZE, 0));
    }
    return 0;
}

static void bench_zone(const char *name, dg_zone chosen)
{
    zone = chosen;
    live = oldest = 0;
    double smallest = 0;
    for (size_t count = FEWEST; count <= MILLION; count *= 10) {
        for (; live < count; live++)
            handles[live] = must_live(dg_new_in(zone, BLOCK_SIZE, 0));
        double time = measure(PAIRS, replace_oldest);
        smallest = count == FEWEST ? time : smallest;
        print_row(title_of("%s, %zu live", name, count), smallest, time);
    }
    dg_zone_destroy(zone);
}

static void make_ring(node_handle *root, size_t count)
{
    node_handle last = DG_MAKE(node_handle, zone);
    DG_ASSIGN(*root, last);
    for (size_t i = 1; i < count; i++) {
        node_handle node = DG_CAST(node_handle, must_live(DG_MAKE(node_handle, zone).any));
        DG_ASSIGN(DG_GET(node)->next, *root);
        DG_ASSIGN(*root, node);
    }
    DG_ASSIGN(DG_GET(last)->next, *root);
}

/* Half of the blocks are reachable, and half are freed. */
static double collection_time(size_t count)
{
    double best = DBL_MAX;
    zone = dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT);
    DG_LOCAL(node_handle, root);
    make_ring(&root, count / 2);
    for (int run = 0; run < COLLECTIONS; run++) {
        make_ring(&root, count / 2);
        double start = nanoseconds();
        if (dg_gc() != count / 2)
            abort();
        double time = nanoseconds() - start;
        best = time < best ? time : best;
    }
    dg_zone_destroy(zone);
    return best / (double)count;
}

void bench_zones(void)
{
    handles = must_have(calloc(MILLION, sizeof *handles));
    print_heading("A block of a zone killed and made", "at 1000", "here");
    bench_zone("heap", dg_zone_new(DG_HEAP, 0));
    bench_zone("bump", dg_zone_over(DG_HEAP, 0, DG_BUMP, NULL, 2 * STORAGE));
    bench_zone("buddy", dg_zone_over(DG_HEAP, 0, DG_BUDDY, NULL, STORAGE));
    bench_zone("boundary tags", dg_zone_over(DG_HEAP, 0, DG_BOUNDARY_TAG, NULL, STORAGE));

    print_heading("dg_gc, for each block", "at 1000", "here");
    double smallest = collection_time(FEWEST);
    for (size_t count = FEWEST; count <= MILLION; count *= 10)
        print_row(title_of("%zu blocks", count), smallest,
                  count == FEWEST ? smallest : collection_time(count));
}
