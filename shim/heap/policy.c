#include "heap/policy.h"

#define WIDEST_SPACING (POLICY_FLOOR * POLICY_CERTAIN)

#define MOST_LIVE_BY_ROOM 32
#define MOST_LIVE_AT_THE_FLOOR 2048

/* The more blocks are alive, the fewer any one stack may have. Long-lived data thus leaves most of
 * the budget to the first blocks of stacks that are yet to come. */
static size_t allowance(const struct policy_budget *budget)
{
    static const struct {
        size_t in_all, per_stack;
    } tiers[] = {{1024, 256}, {3072, 32}, {6144, 4}, {POLICY_MOST_LIVE, 1}};
    size_t live = budget->live;
    for (size_t i = 0; i < COUNT_OF(tiers); i++)
        if (live < tiers[i].in_all)
            return tiers[i].per_stack;
    return 0;
}

bool policy_chooses_by_chance(const struct policy_budget *budget, const struct policy_path *path,
                              uint32_t random)
{
    if (path->live < allowance(budget))
        return policy_draw(path, random);
    /* A stack that has used up its allowance must not go blind. */
    return random < UINT32_MAX / POLICY_FLOOR && path->live < MOST_LIVE_AT_THE_FLOOR &&
           budget->live < POLICY_MOST_LIVE / 2;
}

bool policy_chooses_by_room(const struct policy_budget *budget, const struct policy_path *path)
{
    return path->live < min_size(allowance(budget), MOST_LIVE_BY_ROOM);
}

bool policy_fences_before(const struct policy_path *path)
{
    /* Overflows are far more common than underflows. The periods are primes, so that they do not
     * keep step with a loop. */
    uint32_t fenced = path->fenced;
    uint32_t period = fenced < 64 ? 11 : 61;
    return fenced % period == period - 1;
}

void policy_note_fenced(struct policy_path *path)
{
    path->fenced++;
}

static uint32_t spacing_at_the_floor(struct policy_budget *budget, uint32_t thread)
{
    uint32_t last = atomic_exchange(&budget->last_at_the_floor, thread);
    return last && last != thread ? WIDEST_SPACING * POLICY_SHARED_FLOOR_DIVISOR : WIDEST_SPACING;
}

void policy_note_chosen(struct policy_budget *budget, struct policy_path *path, uint32_t thread)
{
    path->live++;
    budget->live++;
    /* With a chance of K/n, about n/K blocks have passed since the last that was chosen. */
    uint32_t k = budget->chosen++ < POLICY_EARLY_BLOCKS ? POLICY_EARLY_K : POLICY_LATE_K;
    uint32_t spacing = path->spacing;
    spacing += (uint32_t)max_size(spacing, POLICY_CERTAIN) / k;
    path->spacing = spacing < WIDEST_SPACING ? spacing : spacing_at_the_floor(budget, thread);
}

void policy_note_chosen_freed(struct policy_budget *budget, struct policy_path *path)
{
    path->live--;
    budget->live--;
}

void policy_start_afresh(struct policy_path *path)
{
    path->spacing = 0;
}
