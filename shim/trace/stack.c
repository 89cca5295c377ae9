#include "trace/stack.h"

#include "base/sys.h"
#include "trace/depot.h"
#include "trace/memo.h"
#include "trace/readable.h"

#include <dlfcn.h>

#define WORD sizeof(uintptr_t)
#define LARGEST_GUESSED_FRAME (256 * KIB)

/* Lying unwind data could lead round in a circle through frames that are not counted. */
#define MAX_OWN_FRAMES 32

/* Here pc lies inside the instruction: a return address may already be in the next function. */
struct walk {
    struct frame frame;
    struct range window;
};

static bool is_in_a_module(uintptr_t pc)
{
    struct dl_find_object object;
    return _dl_find_object((void *)pc, &object) == 0;
}

static ALWAYS_INLINE bool return_to(struct walk *walk, uintptr_t cfa)
{
    uintptr_t return_address = 0;
    if (!read_word(&walk->window, cfa - WORD, &return_address) || return_address <= 1)
        return false;
    walk->frame.pc = return_address - 1;
    walk->frame.sp = cfa;
    return true;
}

static bool read_saved(struct walk *walk, uintptr_t context, int number, uintptr_t *value)
{
    uintptr_t registers = context + offsetof(ucontext_t, uc_mcontext.gregs);
    return read_word(&walk->window, registers + (size_t)number * WORD, value);
}

static NOINLINE bool step_unusual(struct walk *walk, struct rule rule)
{
    struct frame *frame = &walk->frame;
    uintptr_t sp = frame->sp;
    uintptr_t fp = frame->fp;
    uintptr_t cfa = 0;
    switch (rule.kind) {
    case RULE_REALIGNED:
        return read_word(&walk->window, fp - rule.cfa_words * WORD, &cfa) &&
               read_word(&walk->window, fp, &frame->fp) && return_to(walk, cfa);
    case RULE_SIGNAL:
        return read_saved(walk, sp, REG_RIP, &frame->pc) && frame->pc != 0 &&
               read_saved(walk, sp, REG_RSP, &frame->sp) &&
               read_saved(walk, sp, REG_RBP, &frame->fp);
    case RULE_NO_DATA:
        return fp - sp < LARGEST_GUESSED_FRAME && read_word(&walk->window, fp, &frame->fp) &&
               return_to(walk, fp + 2 * WORD) && is_in_a_module(frame->pc);
    default:
        return false;
    }
}

static ALWAYS_INLINE bool step(struct walk *walk, struct rule rule)
{
    if (UNLIKELY(rule.kind != RULE_BY_SP && rule.kind != RULE_BY_FP)) {
        /* A copy, so that the usual walk can stay in registers. */
        struct walk copy = *walk;
        bool stepped = step_unusual(&copy, rule);
        *walk = copy;
        return stepped;
    }
    uintptr_t base = rule.kind == RULE_BY_SP ? walk->frame.sp : walk->frame.fp;
    uintptr_t cfa = base + rule.cfa_words * WORD;
    if (rule.fp_words && !read_word(&walk->window, cfa - rule.fp_words * WORD, &walk->frame.fp))
        return false;
    return return_to(walk, cfa);
}

/* Returns how many of the sites it filled. */
static size_t collect(struct frame from, site_id *sites, size_t depth, struct trail *trail)
{
    struct walk walk = {from, readable_stack(from.sp)};
    /* Most code keeps any old value in fp, so a saved one counts only once it is used. */
    uintptr_t fp_source = 0;
    size_t count = 0;
    for (size_t steps = 0; steps < depth + MAX_OWN_FRAMES; steps++) {
        union site site = site_at(walk.frame.pc);
        if (UNLIKELY(site.id == 0))
            break;
        sites[count] = site.id;
        count += !site.rule.is_ours;
        if (count == depth || site.rule.kind == RULE_OUTERMOST)
            return count;

        if (site.rule.kind == RULE_BY_FP && fp_source)
            trail_note(trail, fp_source, walk.frame.fp);
        else if (site.rule.kind == RULE_BY_FP && walk.frame.fp)
            trail->start.fp = walk.frame.fp;
        else if (site.rule.kind != RULE_BY_SP)
            trail_abandon(trail);
        if (!step(&walk, site.rule))
            break;
        trail_note(trail, walk.frame.sp - WORD, walk.frame.pc + 1);
        if (site.rule.fp_words)
            fp_source = walk.frame.sp - site.rule.fp_words * WORD;
    }
    trail_abandon(trail);
    return count;
}

static NOINLINE stack_id walk_and_intern(struct frame from, unsigned depth)
{
    site_id sites[depth];
    struct trail trail;
    trail.start = (struct frame){from.pc, from.sp, 0};
    trail.depth = (uint16_t)depth;
    trail.count = 0;
    stack_id stack = depot_intern(sites, collect(from, sites, depth, &trail));
    memo_keep(&trail, stack);
    return stack;
}

stack_id stack_capture(struct frame from, unsigned depth)
{
    if (depth == 0 || from.pc <= 1)
        return STACK_NONE;
    from.pc--;
    uintptr_t stack_end = readable_stack(from.sp).end;
    stack_id stack = stack_end ? memo_recall(from, depth, stack_end) : STACK_NONE;
    return stack != STACK_NONE ? stack : walk_and_intern(from, depth);
}

/* The innermost frame may be in a prologue or in hand-written code, or pc itself may be wild. */
static bool step_interrupted(const struct registers *registers, struct rule rule, struct walk *walk)
{
    if (!sys_readable(walk->frame.pc))
        return return_to(walk, walk->frame.sp + WORD);
    if (rule.kind != RULE_INTRICATE)
        return step(walk, rule);
    if (!site_step(registers, &walk->frame) || walk->frame.pc <= 1)
        return false;
    walk->frame.pc--;
    return true;
}

stack_id stack_capture_context(const ucontext_t *context)
{
    struct registers registers = cpu_registers(context);
    struct walk walk = {
        .frame = {registers.value[CPU_PC], registers.value[CPU_SP], registers.value[CPU_FP]}};
    union site first = walk.frame.pc ? site_at(walk.frame.pc) : (union site){.word = 0};
    site_id sites[ERROR_STACK_DEPTH] = {first.id};
    size_t count = first.id != 0 && !first.rule.is_ours;
    if (step_interrupted(&registers, first.rule, &walk))
        count += collect(walk.frame, sites + count, ERROR_STACK_DEPTH - count, &(struct trail){0});
    return depot_intern(sites, count);
}
