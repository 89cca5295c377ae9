#include "heap/policy.h"

#define WIDEST_SPACING (POLICY_FLOOR * POLICY_CERTAIN)

#define MOST_LIVE_BY_ROOM 32
#define MOST_LIVE_AT_THE_FLOOR 2048
#define FEW_LIVE_AT_THE_FLOOR 8

/* While fences are spared, each makes the next so many times less likely. */
#define THRIFTY_GROWTH 8

/* The more blocks are alive, the fewer any one stack may have. Long-lived data thus leaves most of
 * the budget to the first blocks of stacks that are yet to come. */
static size_t allowance(const struct policy_budget *budget)
{
    static const struct {
        size_t in_all, per_stack;
    } tiers[] = {{1024, 256}, {3072, 32}, {6144, 4}};
    size_t live = budget->live;
    for (size_t i = 0; i < COUNT_OF(tiers); i++)
        if (live < tiers[i].in_all)
            return tiers[i].per_stack;
    return 1;
}

bool policy_chooses_by_chance(const struct policy_budget *budget, const struct policy_path *path,
                              uint32_t random)
{
    if (path->live < allowance(budget))
        return policy_draw(path, random);
    /* A stack that has used up its allowance must not go blind. */
    return random < UINT32_MAX / POLICY_FLOOR &&
           path->live <
               (budget->live < POLICY_MANY_LIVE ? MOST_LIVE_AT_THE_FLOOR : FEW_LIVE_AT_THE_FLOOR);
}

bool policy_chooses_by_room(const struct policy_budget *budget, const struct policy_path *path,
                            uint32_t random)
{
    if (path->fenced >= POLICY_HOT_STACK && budget->chosen >= POLICY_HOT_PROCESS &&
        random > UINT32_MAX / POLICY_HOT_SPACING)
        return false;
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

/* A stack that has shown two paths is likely to have more. */
static bool is_spared(const struct policy_budget *budget, const struct policy_path *path)
{
    return budget->is_thrifty && path->paths < 2;
}

void policy_note_chosen(struct policy_budget *budget, struct policy_path *path, uint32_t thread)
{
    path->live++;
    budget->live++;
    /* With a chance of K/n, about n/K blocks have passed since the last that was chosen. */
    uint32_t k = budget->chosen++ < POLICY_EARLY_BLOCKS ? POLICY_EARLY_K : POLICY_LATE_K;
    uint32_t spacing = path->spacing;
    uint32_t passed = (uint32_t)max_size(spacing, POLICY_CERTAIN);
    spacing = is_spared(budget, path) ? passed * THRIFTY_GROWTH : spacing + passed / k;
    path->spacing = spacing < WIDEST_SPACING ? spacing : spacing_at_the_floor(budget, thread);
}

void policy_note_chosen_freed(struct policy_budget *budget, struct policy_path *path)
{
    path->live--;
    budget->live--;
}

void policy_note_time(struct policy_budget *budget, const struct policy_path *path,
                      uint64_t microseconds)
{
    /* Thrift would save nothing at the floor, and a hot loop must not cost rare paths their fences.
     */
    if (path->spacing >= WIDEST_SPACING)
        return;
    const uint64_t credit = (uint64_t)POLICY_FENCES_IN_HAND * POLICY_FENCE_INTERVAL_US;
    uint64_t debt =
        max_size(budget->earned_at, microseconds) - microseconds + POLICY_FENCE_INTERVAL_US;
    /* The debt is bounded, so that a busy start is soon forgiven. */
    atomic_store_explicit(&budget->earned_at, microseconds + min_size(debt, credit + credit / 8),
                          memory_order_relaxed);
    atomic_store_explicit(&budget->is_thrifty, debt > credit, memory_order_relaxed);
}

void policy_note_path(const struct policy_budget *budget, struct policy_path *path, bool traps)
{
    path->paths++;
    if (!traps || !is_spared(budget, path))
        path->spacing = 0;
}

bool policy_pace_is_slow(struct policy_pace *pace, uint64_t (*microseconds)(void))
{
    if (pace->frees == 0)
        pace->since = microseconds();
    pace->frees = (pace->frees + 1) % POLICY_SLOW_FREES;
    return pace->frees == 0 && microseconds() - pace->since < POLICY_SLOW_WITHIN_US;
}
