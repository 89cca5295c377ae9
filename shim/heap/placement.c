#include "heap/placement.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "heap/aliased/arena.h"
#include "heap/fenced/fenced.h"
#include "heap/focus.h"
#include "heap/unguarded/unguarded.h"
#include "pages/limits.h"
#include "pages/revoke.h"
#include "report/error.h"

/* After so many small steps in a row, a block gets room to take more where it is. */
#define STEPS_BEFORE_HEADROOM 16

/* Until it has fenced so many, a process is better off with no free list: nothing then lies beyond
 * its newest block, however far an access misses it. */
#define FEW_FENCED 1024

/* Half of the usual vm.max_map_count. */
#define MOST_FENCED_APART 32768

/* So many frees from each stack count as rare: they go in the history's longer-lived log, and
 * trap at once even in mode=fast. Of the rest, one in FAST_SAMPLE_RATE does. */
#define RARE_FREES 8
#define FAST_SAMPLE_RATE 128

enum reason {
    NOT_WANTED,
    CHOSEN,  /* within the policy's budget */
    ASKED,   /* by an option, or by realloc */
    REQUIRED /* no other store holds such a block */
};

bool placement_is_by_chance;

static bool has_focus;

void placement_start(void)
{
    has_focus = focus_start();
    slots_have_stacks = settings()->mode != MODE_SAMPLE || has_focus;
    placement_is_by_chance = settings()->mode == MODE_ADAPTIVE && !has_focus;
}

static bool is_in_focus(stack_id stack)
{
    return has_focus && focus_includes(stack);
}

static bool all_must_trap(void)
{
    return settings()->mode == MODE_EXACT || settings()->mode == MODE_FAST;
}

struct freeing placement_plan_free(const struct block *block, struct heap_event free)
{
    if (!block->guarded)
        return (struct freeing){.event = free};
    const struct policy_path *origin = &path_of(block->allocation.stack)->policy;
    _Atomic uint8_t *frees = &path_of(free.stack)->frees;
    bool is_rare = *frees < RARE_FREES && (*frees)++ < RARE_FREES;
    bool is_early = block->is_chosen && origin->fenced <= RARE_FREES;
    return (struct freeing){.event = free,
                            .log = is_rare || is_early ? HISTORY_RARE : HISTORY_COMMON,
                            .may_wait = settings()->mode == MODE_FAST && !is_rare &&
                                        thread_random() > UINT64_MAX / FAST_SAMPLE_RATE};
}

/* The old block, if it is a fenced one. */
static const struct block *old_fenced(const struct order *order)
{
    return order->old && region_has(REGION_FENCED, order->old->address) ? order->old : NULL;
}

static struct placed move_or_allocate(const struct order *order, struct fencing fencing)
{
    struct request request = order->request;
    const struct block *old = old_fenced(order);
    char *bytes = old && min_size(old->size, request.size) >= FENCED_LARGE
                      ? fenced_move(old->address,
                                    placement_plan_free(old, freeing_half_of(request.allocation)),
                                    request, fencing)
                      : NULL;
    if (bytes) {
        placement_note_free(old, request.allocation.stack);
        return (struct placed){.bytes = bytes, .has_old_pages = true};
    }
    bytes = fenced_allocate(request, fencing);
    return (struct placed){.bytes = bytes, .is_zeroed = bytes != NULL};
}

static struct placed fence(const struct order *order, enum reason reason)
{
    struct request request = order->request;
    struct policy_path *path = &path_of(request.allocation.stack)->policy;
    /* A small alignment can break correct code, so it spares the blocks that are not in question.
     */
    bool is_in_question = !has_focus || is_in_focus(request.allocation.stack);
    const struct block *old = old_fenced(order);
    unsigned small_steps =
        order->is_small_step ? 1U + (old ? fenced_small_steps(old->address) : 0) : 0;

    /* The free list has guard regions inside its mappings, which debuggers read badly. The modes
     * that promise native cores do without it. */
    struct fencing fencing = {
        .side = settings()->fence,
        .is_optional = reason != REQUIRED,
        .is_chosen = reason == CHOSEN,
        .is_one_of_many = all_must_trap() && paths_budget.chosen >= FEW_FENCED,
        .small_steps = (uint8_t)min_size(small_steps, UINT8_MAX),
        .least_alignment = is_in_question ? (size_t)settings()->align : MIN_ALIGNMENT};
    if (fencing.side == FENCE_AUTO)
        fencing.side = policy_fences_before(path) ? FENCE_BEFORE : FENCE_AFTER;
    struct placed placed = {0};
    if (small_steps >= STEPS_BEFORE_HEADROOM) {
        struct fencing spacious = fencing;
        spacious.headroom = request.size / 4;
        placed = move_or_allocate(order, spacious);
    }
    if (!placed.bytes)
        placed = move_or_allocate(order, fencing);
    if (placed.bytes)
        policy_note_fenced(path);
    if (placed.bytes && fencing.is_chosen) {
        if (settings()->mode != MODE_EXACT)
            policy_note_time(&paths_budget, path, sys_microseconds());
        policy_note_chosen(&paths_budget, path, request.allocation.thread);
    }
    return placed;
}

/* Drawn already: see take_allocation_event in heap.c. */
static uint32_t drawn_number(void)
{
    return (uint32_t)(this_thread.random >> 32);
}

static bool is_chosen_by_chance(const struct policy_path *path)
{
    return policy_chooses_by_chance(&paths_budget, path, drawn_number()) &&
           limits_admit_fences(paths_budget.live);
}

/* Whoever names a side or an alignment is looking for an overflow, so hot stacks keep their fences.
 */
static bool is_chosen_by_room(const struct policy_path *path)
{
    bool wants_all = settings()->fence != FENCE_AUTO || (size_t)settings()->align < MIN_ALIGNMENT;
    return policy_chooses_by_room(&paths_budget, path, wants_all ? 0 : drawn_number()) &&
           limits_admit_fences(paths_budget.live);
}

/* Without guard regions each fence costs a mapping, and the aliased store needs those more. */
static bool leaves_mappings_for_aliases(void)
{
    if (!all_must_trap() || paths_budget.live < MOST_FENCED_APART ||
        revoke_back_end() == REVOKE_GUARD)
        return true;
    if (revoke_back_end() != REVOKE_AUTO)
        WARN_ONCE(
            "%d fenced blocks are alive, and each costs a mapping, so new blocks have canaries "
            "in place of a fence; freed blocks still trap; revoke=guard (Linux 6.15) has no "
            "such limit",
            MOST_FENCED_APART);
    return false;
}

static enum reason reason_to_fence(const struct order *order, const struct policy_path *path)
{
    if (order->is_small_step || is_in_focus(order->request.allocation.stack))
        return ASKED;
    enum heap_mode mode = settings()->mode;
    if (mode == MODE_SAMPLE)
        return thread_is_sampling() ? ASKED : NOT_WANTED;
    if (mode != MODE_ADAPTIVE && settings()->fence == FENCE_OFF)
        return NOT_WANTED;
    bool chosen = mode == MODE_EXACT ? is_chosen_by_room(path) : is_chosen_by_chance(path);
    return chosen && leaves_mappings_for_aliases() ? CHOSEN : NOT_WANTED;
}

struct placed placement_place(const struct order *order, uintptr_t *damaged)
{
    struct request request = order->request;
    if (order->is_small_step && old_fenced(order) && fenced_resize(order->old->address, request))
        return (struct placed){.bytes = order->old->bytes};
    const struct policy_path *path = &path_of(request.allocation.stack)->policy;
    const struct shape *shape = all_must_trap() ? shape_for(request.size, request.alignment) : NULL;
    bool fits_unguarded =
        unguarded_class_for(request.size, request.alignment, slots_have_stacks) < UNGUARDED_CLASSES;

    enum reason reason =
        (all_must_trap() && !shape) || !fits_unguarded ? REQUIRED : reason_to_fence(order, path);
    struct placed placed = reason == NOT_WANTED ? (struct placed){0} : fence(order, reason);
    if (!placed.bytes && shape)
        placed.bytes = arena_allocate(this_thread.arena, shape, request);
    /* At a limit, go on as mode=adaptive would. */
    if (!placed.bytes && shape && reason == NOT_WANTED && is_chosen_by_chance(path))
        placed = fence(order, CHOSEN);
    if (!placed.bytes)
        placed.bytes = unguarded_allocate(request, damaged);
    return placed;
}

static void advise_if_slow(void)
{
    static __thread struct policy_pace pace;
    static atomic_bool has_advised;
    if (policy_pace_is_slow(&pace, sys_microseconds) && !atomic_exchange(&has_advised, true))
        error_inform(
            "this program frees millions of blocks, and making each one trap takes much of "
            "its time; --mode=adaptive is far faster, and still traps on nearly every call path");
}

void placement_note_free(const struct block *block, stack_id free)
{
    if (settings()->mode == MODE_EXACT)
        advise_if_slow();
    if (block->is_chosen)
        policy_note_chosen_freed(&paths_budget, &path_of(block->allocation.stack)->policy);
    if (slots_have_stacks)
        paths_note_free(block->allocation.stack, free, block->guarded);
}
