#include "stack/epilogue.h"

#include "base/sys.h"

#define MOST_INSTRUCTIONS 20000
#define MOST_WAITING 128
#define SEEN_BITS 10
#define FARTHEST_PROLOGUE (8 * KIB)

struct code_path {
    struct dry_run run;
    uintptr_t sp_at_call; /* the highest so far */
};

/* A call may never return, and what follows it is then another function's code. So the paths that
 * pass the fewest calls are followed first. */
struct return_search {
    struct code_path waiting[MOST_WAITING];
    size_t first, count;
    uintptr_t seen[1 << SEEN_BITS];
};

bool epilogue_can_read(struct range *window, uintptr_t pc)
{
    uintptr_t first = pc - CPU_LONGEST_INSTRUCTION;
    uintptr_t last = pc + 2 * CPU_LONGEST_INSTRUCTION;
    if (range_contains(*window, first) && range_contains(*window, last))
        return true;
    if (pc % CPU_CODE_ALIGNMENT != 0 || !sys_readable(first) || !sys_readable(last))
        return false;
    *window = (struct range){align_down(first, page_size()), align_up(last + 1, page_size())};
    return true;
}

static bool is_new(struct return_search *search, uintptr_t pc)
{
    uintptr_t *seen = &search->seen[hash_step(0, pc) >> (64 - SEEN_BITS)];
    bool was_seen = *seen == pc;
    *seen = pc;
    return !was_seen;
}

static void put_off(struct return_search *search, const struct code_path *path, bool is_urgent)
{
    if (search->count == MOST_WAITING || !is_new(search, path->run.frame.pc))
        return;
    search->first -= is_urgent;
    search->waiting[(search->first + (is_urgent ? 0 : search->count)) % MOST_WAITING] = *path;
    search->count++;
}

static bool derives_from(uintptr_t value, uintptr_t mark)
{
    return value - (mark - MARK_SP / 2) < MARK_SP;
}

/* Running on into the next function ends with a return that takes nothing off the stack. */
static bool is_believable(const struct code_path *path)
{
    const struct frame *caller = &path->run.frame;
    return (derives_from(caller->sp, MARK_SP) || derives_from(caller->sp, MARK_FP)) &&
           caller->pc != MARK_OTHER && caller->sp > path->sp_at_call + CPU_CALL_PUSHES;
}

bool epilogue_follow(struct range code, struct dry_run start, bool follows_call,
                     struct frame *caller)
{
    struct return_search search = {0};
    struct range window = {0};
    put_off(&search, &(struct code_path){start, follows_call ? MARK_SP : 0}, true);
    for (size_t budget = MOST_INSTRUCTIONS; search.count > 0;) {
        struct code_path path = search.waiting[search.first++ % MOST_WAITING];
        search.count--;
        enum flow flow = FLOW_ONWARD;
        while (flow == FLOW_ONWARD && budget > 0 && range_contains(code, path.run.frame.pc) &&
               epilogue_can_read(&window, path.run.frame.pc)) {
            budget--;
            flow = cpu_dry_run(&path.run);
        }
        if (flow == FLOW_RETURN && is_believable(&path)) {
            *caller = path.run.frame;
            return true;
        }
        if (flow == FLOW_CALL && derives_from(path.run.frame.sp, MARK_SP))
            path.sp_at_call = max_size(path.sp_at_call, path.run.frame.sp);
        if (flow == FLOW_CALL || flow == FLOW_BRANCH || flow == FLOW_JUMP)
            put_off(&search, &path, flow != FLOW_CALL);
        path.run.frame.pc = path.run.target;
        if (flow == FLOW_BRANCH)
            put_off(&search, &path, true);
    }
    return false;
}

bool epilogue_code_keeps_frame_pointer(struct range code, uintptr_t pc)
{
    struct range window = {0};
    for (uintptr_t at = align_down(pc, CPU_CODE_ALIGNMENT);
         pc - at < FARTHEST_PROLOGUE && range_contains(code, at) && epilogue_can_read(&window, at);
         at -= CPU_CODE_ALIGNMENT)
        if (cpu_sets_frame_pointer(at) || cpu_ends_frame(at))
            return cpu_sets_frame_pointer(at);
    return false;
}
