/* Counting and collection against a model of the graph. */
#include "api/pattern.h"
#include "api/support.h"

#include <string.h>

#define NODES 60
#define ROOTS 6
#define EDGES 2
#define NOWHERE 0

TestSuite(graph, .init = catch_errors, .fini = expect_no_errors);

/* Node 0 stands for none. The first half of the roots are locals. */
static struct {
    node_handle handle;
    bool alive, pinned, reached;
    size_t edges[EDGES];
} nodes[NODES];
static size_t roots[ROOTS];
static node_handle *root_places[ROOTS];
static unsigned flags;
static size_t losses;

static size_t references_to(size_t target, bool with_locals)
{
    size_t count = 0;
    for (size_t root = with_locals ? 0 : ROOTS / 2; root < ROOTS; root++)
        count += roots[root] == target;
    for (size_t node = 1; node < NODES; node++)
        for (size_t edge = 0; edge < EDGES; edge++)
            count += nodes[node].alive && nodes[node].edges[edge] == target;
    return count;
}

static void remove_node(size_t target)
{
    nodes[target].alive = false;
    for (size_t root = 0; root < ROOTS; root++)
        roots[root] = roots[root] == target ? NOWHERE : roots[root];
    for (size_t node = 1; node < NODES; node++)
        for (size_t edge = 0; edge < EDGES; edge++)
            if (nodes[node].edges[edge] == target)
                nodes[node].edges[edge] = NOWHERE;
}

static void remove_unreferenced(void)
{
    for (size_t node = 1; node < NODES; node++) {
        if (nodes[node].alive && !nodes[node].pinned && references_to(node, true) == 0) {
            remove_node(node);
            losses++;
            node = 0;
        }
    }
}

static void remove_unreachable(void)
{
    for (size_t node = 0; node < NODES; node++)
        nodes[node].reached = nodes[node].pinned;
    for (size_t root = 0; root < ROOTS; root++)
        nodes[roots[root]].reached = true;
    for (size_t pass = 0; pass < NODES; pass++)
        for (size_t node = 1; node < NODES; node++)
            for (size_t edge = 0; edge < EDGES; edge++)
                nodes[nodes[node].edges[edge]].reached |= nodes[node].reached;
    for (size_t node = 1; node < NODES; node++) {
        if (nodes[node].alive && !nodes[node].reached) {
            remove_node(node);
            losses++;
        }
    }
}

static void assign_somewhere(size_t target, uint64_t *seed)
{
    size_t holder = random_below(seed, NODES);
    size_t edge = random_below(seed, EDGES);
    size_t root = random_below(seed, ROOTS);
    if (nodes[holder].alive) {
        nodes[holder].edges[edge] = target;
        DG_ASSIGN(DG_GET(nodes[holder].handle)->edges[edge], nodes[target].handle);
    } else if (random_below(seed, 8) == 0 || references_to(target, true) == 0) {
        roots[root] = target;
        DG_ASSIGN(*root_places[root], nodes[target].handle);
    }
}

static void toggle_pin(size_t node)
{
    if (nodes[node].pinned)
        dg_unpin(nodes[node].handle.any);
    else
        dg_pin(nodes[node].handle.any);
    nodes[node].pinned = !nodes[node].pinned;
}

static void collect(void)
{
    size_t before = losses;
    if (flags & DG_TRACED)
        remove_unreachable();
    if (flags & DG_DEFERRED)
        remove_unreferenced();
    REQUIRE((flags & DG_TRACED ? dg_gc() : dg_reconcile()) == losses - before);
}

static void step(dg_zone zone, uint64_t *seed)
{
    size_t node = random_below(seed, NODES);
    size_t choice = random_below(seed, 100);
    if (node != NOWHERE && !nodes[node].alive) {
        memset(&nodes[node], 0, sizeof nodes[node]);
        nodes[node].handle = DG_MAKE(node_handle, zone);
        DG_GET(nodes[node].handle)->value = (long)node;
        assign_somewhere(node, seed);
        nodes[node].alive = true;
    } else if (choice < 80 || node == NOWHERE) {
        assign_somewhere(node, seed);
    } else if (choice < 85 || nodes[node].pinned) {
        toggle_pin(node);
    } else if (choice < 90) {
        REQUIRE(dg_kill(nodes[node].handle.any));
        remove_node(node);
    } else if (choice < 98) {
        collect();
    } else {
        dg_compact();
    }
    if ((flags & (DG_COUNTED | DG_DEFERRED)) == DG_COUNTED)
        remove_unreferenced();
}

static void check(void)
{
    REQUIRE(errors.count == (flags & DG_SILENT ? 0 : losses));
    for (size_t node = 1; node < NODES; node++) {
        dg_handle h = nodes[node].handle.any;
        REQUIRE(dg_member(h) == nodes[node].alive);
        if (!nodes[node].alive)
            continue;
        const struct node *block = DG_AS(node_handle, h);
        REQUIRE(block->value == (long)node);
        for (size_t edge = 0; edge < EDGES; edge++)
            REQUIRE(dg_same(block->edges[edge].any, nodes[nodes[node].edges[edge]].handle.any));
        if (flags & (DG_COUNTED | DG_DEFERRED))
            REQUIRE(dg_reference_count(h) == references_to(node, !(flags & DG_DEFERRED)));
    }
}

static void run_model(dg_zone zone, uint64_t seed)
{
    static node_handle globals[ROOTS / 2];
    DG_LOCAL(node_handle, first);
    DG_LOCAL(node_handle, second);
    DG_LOCAL(node_handle, third);
    DG_ROOT(globals[0]);
    DG_ROOT(globals[1]);
    DG_ROOT(globals[2]);
    node_handle *const places[ROOTS] = {&first, &second, &third, globals, globals + 1, globals + 2};
    memcpy(root_places, places, sizeof places);
    memset(nodes, 0, sizeof nodes);
    memset(roots, 0, sizeof roots);
    losses = 0;
    for (int i = 0; i < 5000; i++) {
        step(zone, &seed);
        check();
    }
    cr_expect_gt(losses, 200);
    for (size_t node = 1; node < NODES; node++)
        if (nodes[node].pinned)
            toggle_pin(node);
    errors.count = 0;
    cr_expect(dg_zone_destroy(zone));
}

Test(graph, every_kind_of_zone_agrees_with_the_model)
{
    const unsigned kinds[] = {DG_COUNTED,  DG_COUNTED | DG_SILENT,  DG_COUNTED | DG_TRACED,
                              DG_DEFERRED, DG_DEFERRED | DG_TRACED, DG_TRACED};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        flags = kinds[i] | DG_MOVABLE;
        run_model(dg_zone_new(DG_HEAP, flags), i);
        for (dg_strategy strategy = DG_BUMP; strategy <= DG_BOUNDARY_TAG; strategy++)
            run_model(dg_zone_over(DG_HEAP, flags, strategy, NULL, 1 << 16), 100 * i + strategy);
    }
}
