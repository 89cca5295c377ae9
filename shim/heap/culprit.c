#include "heap/culprit.h"

#include "heap/pattern.h"
#include "heap/stores.h"

static bool is_damaged_towards(const struct block *block, enum direction direction)
{
    /* The program may have protected the pages of a block whose checks are skipped. */
    if (block->skip_checks || !canaries_are_readable(block))
        return true;
    return direction == UPWARDS ? canary_damage_after(block) : canary_damage_before(block);
}

/* Whether a run may have crossed that side. A slot with no canary there says nothing against it. */
static bool may_have_crossed(const struct block *block, enum direction side)
{
    return (side == UPWARDS ? block->canary_after : block->canary_before) == 0 ||
           is_damaged_towards(block, side);
}

/* Whether a run left this live block on that side. One from outside reaches the far end first. */
static bool was_left(const struct block *block, enum direction side)
{
    if (block->state != BLOCK_LIVE || block->skip_checks || !canaries_are_readable(block))
        return block->state == BLOCK_LIVE && block->skip_checks == SKIP_REPORTED;
    return side == UPWARDS ? canary_damage_after(block) == block->address + block->size
                           : canary_damage_before(block) == block->address - 1;
}

/* Follows a run that went that way back to its start. False if it came from no other block. */
static bool trace_back(struct block *block, enum direction run)
{
    bool found = false;
    for (struct block at = *block;
         may_have_crossed(&at, -run) && stores_step(&at, -run) && may_have_crossed(&at, run);) {
        if (was_left(&at, run)) {
            *block = at;
            found = true;
        }
    }
    return found;
}

uintptr_t culprit_find(struct block *block)
{
    /* A run of either direction leaves the same marks between its ends, and overflows are the more
     * common. So it is an underflow only if no block below was left upwards. */
    if (trace_back(block, UPWARDS))
        return block->address + block->size;
    if (block->state != BLOCK_LIVE)
        return 0;
    uintptr_t before = canary_damage_before(block);
    uintptr_t after = canary_damage_after(block);
    if (after && (before || !was_left(block, UPWARDS)) && trace_back(block, DOWNWARDS))
        return block->address - 1;
    return after ? after : before;
}

static void skip_checks_onwards(struct block at, enum direction run)
{
    while (may_have_crossed(&at, run) && stores_step(&at, run) && may_have_crossed(&at, -run) &&
           at.state != BLOCK_NONE)
        stores_skip_checks(at.address, SKIP_REPORTED);
}

void culprit_settle(const struct block *culprit)
{
    skip_checks_onwards(*culprit, UPWARDS);
    skip_checks_onwards(*culprit, DOWNWARDS);
    stores_skip_checks(culprit->address, SKIP_REPORTED);
}
