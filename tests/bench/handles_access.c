/* The cost of the checks, beside raw pointers to blocks from glibc and to the very same blocks. */
#include "handles.h"

#include <stdlib.h>

#define VISITS MILLION
#define FITS_IN_L1 500

DG_HANDLE(node_handle, struct node);
struct node {
    long value;
    struct node *next_pointer;
    node_handle next;
    long padding;
};
DG_TYPE(node_handle, DG_FIELD(value), DG_FIELD(next_pointer), DG_HANDLE_FIELD(next),
        DG_FIELD(padding));

static size_t count;
static dg_handle handles[MILLION];
static struct node *from_glibc[MILLION], *same_blocks[MILLION];
static struct node **pointers;

#define SUM_OF(node)                                                                               \
    long sum = 0;                                                                                  \
    for (size_t visits = 0; visits < VISITS; visits += count)                                      \
        for (size_t i = 0; i < count; i++)                                                         \
            sum += (node)->value;                                                                  \
    return sum

static long sum_pointers(void)
{
    SUM_OF(pointers[i]);
}

static long sum_handles(void)
{
    SUM_OF(DG_PTR(struct node, handles[i]));
}

static long sum_typed(void)
{
    SUM_OF(DG_AS(node_handle, handles[i]));
}

static long chase_pointers(void)
{
    long sum = 0;
    for (size_t visits = 0; visits < VISITS; visits += count)
        for (const struct node *node = pointers[0]; node; node = node->next_pointer)
            sum += node->value;
    return sum;
}

static long chase_handles(void)
{
    long sum = 0;
    for (size_t visits = 0; visits < VISITS; visits += count) {
        for (dg_handle h = handles[0]; h.bits;) {
            const struct node *node = DG_PTR(struct node, h);
            sum += node->value;
            h = node->next.any;
        }
    }
    return sum;
}

static void link_in_order(void)
{
    for (size_t i = 0; i < count; i++) {
        struct node *node = DG_PTR(struct node, handles[i]);
        node->next.any = i + 1 < count ? handles[i + 1] : DG_NONE;
        pointers[i]->next_pointer = i + 1 < count ? pointers[i + 1] : NULL;
        pointers[i]->value = node->value = (long)i;
    }
}

static void shuffle(void)
{
    srandom(1);
    for (size_t i = count; i > 1; i--) {
        size_t other = (size_t)random() % i;
        dg_handle h = handles[i - 1];
        struct node *block = from_glibc[i - 1];
        handles[i - 1] = handles[other];
        from_glibc[i - 1] = from_glibc[other];
        handles[other] = h;
        from_glibc[other] = block;
    }
}

static void compare_walks(const char *title)
{
    link_in_order();
    compare(title_of("sum, %s", title), VISITS, sum_pointers, sum_handles);
    compare(title_of("list chase, %s", title), VISITS, chase_pointers, chase_handles);
}

static void compare_both_baselines(size_t size, const char *order)
{
    print_heading(title_of("%zu blocks of %zu bytes, %s", count, size, order), "raw", "DG_PTR");
    pointers = from_glibc;
    compare_walks("raw ones from glibc");
    for (size_t i = 0; i < count; i++)
        same_blocks[i] = DG_PTR(struct node, handles[i]);
    pointers = same_blocks;
    compare_walks("raw ones to the same blocks");
    print_heading(NULL, "DG_PTR", "DG_AS");
    compare("sum, checking the type too", VISITS, sum_handles, sum_typed);
}

/* Earlier blocks are left alive, so that these are laid out afresh. */
static void bench_blocks(size_t how_many, size_t nodes_in_each)
{
    size_t size = nodes_in_each * sizeof(struct node);
    count = how_many;
    for (size_t i = 0; i < count; i++)
        handles[i] = must_live(DG_MAKE_ARRAY(node_handle, DG_HEAP, nodes_in_each).any);
    for (size_t i = 0; i < count; i++)
        from_glibc[i] = must_have(malloc(size));
    compare_both_baselines(size, "in order");
    if (count < MILLION)
        return;
    shuffle();
    compare_both_baselines(size, "shuffled");
}

void bench_access(void)
{
    bench_blocks(FITS_IN_L1, 1);
    bench_blocks(MILLION, 1);
    bench_blocks(MILLION, 2);
}
