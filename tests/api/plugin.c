/* A library that leaves every kind of pointer into itself behind when it is unloaded. */
#include "api/plugin.h"

#include <assert.h>
#include <stdlib.h>

long plugin_data = 7;

static struct leftovers *left;
static dg_handle root;

static void count_assignment(dg_handle *place, dg_handle value)
{
    left->assignments++;
    dg_store(place, value);
}

DG_HANDLE(token_handle, struct token);
struct token {
    int value;
};
DG_TYPE_WITH_ASSIGN(token_handle, count_assignment, DG_FIELD(value));

static dg_action ignore(const dg_error *error, void *context)
{
    (void)error;
    (void)context;
    return DG_CONTINUE;
}

/* Registered before any handle is made, and so run after whatever Dangle registers. */
static void use_at_the_end(void)
{
    assert(!left || dg_member(left->variable));
}

__attribute__((constructor)) static void start(void)
{
    atexit(use_at_the_end);
}

void plugin_leave(struct leftovers *leftovers)
{
    static char buffer[256];
    left = leftovers;
    left->variable = dg_static(&plugin_data, sizeof plugin_data);
    left->typed = DG_MAKE(token_handle, DG_HEAP).any;
    left->area = dg_zone_over(DG_HEAP, 0, DG_BUMP, buffer, sizeof buffer);
    left->rooted = root = dg_new_in(dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT), 1, 0);
    dg_root_add(&root);
    dg_zone zone = dg_zone_new(DG_HEAP, 0);
    dg_zone_on_assign(zone, count_assignment);
    left->zoned = dg_new_in(zone, 1, 0);
    dg_on_error(ignore, NULL);
}
