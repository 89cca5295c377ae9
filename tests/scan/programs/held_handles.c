/* Handles and pointers that outlive their blocks, in C. */
#include "support/scenario.h"

#include <dangle.h>

static struct {
    int turn;
    dg_handle target;
} game;

static struct entry {
    struct entry *next;
    char *name;
} * table;

SCENARIO(stale_handle)
{
    game.target = dg_new(16);
    dg_kill(game.target);
    *DG_PTR(int, game.target) = 1;
}

SCENARIO(on_request)
{
    table = calloc(4, sizeof *table);
    CHECK(dg_dangling_check() == 0);
    table[2].name = dangling(8);
    CHECK(dg_dangling_check() == 1);
    table[2].name = NULL;
    CHECK(dg_dangling_check() == 0);
}
