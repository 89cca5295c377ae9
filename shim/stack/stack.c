#include "stack/stack.h"

#include "base/sys.h"
#include "stack/depot.h"
#include "stack/memo.h"
#include "stack/readable.h"

#define WORD sizeof(uintptr_t)
#define LARGEST_GUESSED_FRAME (256 * KIB)

/* Lying unwind data could lead round in a circle through frames that are not counted. */
#define MAX_OWN_FRAMES 32

/* Here pc lies inside the instruction: a return address may already be in the next function. */
struct walk {
    struct frame frame;
    struct range window;
    site_id *sites;
    size_t count, depth;
};

/* Returns whether to go on. */
static ALWAYS_INLINE bool record(struct walk *walk, union site site)
{
    walk->sites[walk->count] = site.id;
    walk->count += !site.rule.is_ours;
    return walk->count < walk->depth && site.rule.kind != RULE_LAST;
}

static ALWAYS_INLINE bool stop(const struct walk *walk, enum stack_end ending)
{
    if (walk->count > 0)
        site_set_ending(walk->sites[walk->count - 1], ending);
    return false;
}

/* Those who build stacks by hand end them with a null return address. */
static ALWAYS_INLINE bool return_to(struct walk *walk, uintptr_t return_address, uintptr_t cfa)
{
    return_address = cpu_code_address(return_address);
    if (UNLIKELY(return_address <= 1))
        return stop(walk, STACK_WHOLE);
    walk->frame.pc = return_address - 1;
    walk->frame.sp = cfa;
    return true;
}

static ALWAYS_INLINE bool load(struct walk *walk, uintptr_t address, uintptr_t *word)
{
    return LIKELY(read_word(&walk->window, address, word)) || stop(walk, STACK_LOST);
}

static ALWAYS_INLINE uintptr_t cfa_by(struct rule rule, struct frame frame)
{
    return (rule.kind == RULE_BY_SP ? frame.sp : frame.fp) + rule.cfa_words * WORD;
}

/* *return_address is left as it was found, signed or not. */
static ALWAYS_INLINE bool step_usual(struct walk *walk, struct rule rule, uintptr_t *return_address)
{
    uintptr_t cfa = cfa_by(rule, walk->frame);
    uintptr_t slot = cfa - rule_return_words(rule) * WORD;
    return (!rule.fp_words || load(walk, slot - rule.fp_words * WORD, &walk->frame.fp)) &&
           load(walk, slot, return_address) && return_to(walk, *return_address, cfa);
}

static bool step_by_guess(struct walk *walk)
{
    struct frame *frame = &walk->frame;
    uintptr_t fp = frame->fp;
    uintptr_t return_address = 0;
    if (fp - frame->sp >= LARGEST_GUESSED_FRAME || !load(walk, fp, &frame->fp) ||
        !load(walk, fp + WORD, &return_address) || !return_to(walk, return_address, fp + 2 * WORD))
        return stop(walk, STACK_LOST);
    union site caller = site_at(frame->pc, SITE_GUESS);
    if (caller.id == 0 || !site_frame(caller.id).module)
        return stop(walk, STACK_LOST);
    /* Unless a call pushes it, the return address may lie anywhere in its frame. The caller's stack
     * pointer then has to be worked back from the caller's own frame pointer. */
    if (!CPU_CALL_PUSHES && caller.rule.kind == RULE_BY_SP && caller.rule.fp_words == 1)
        frame->sp =
            frame->fp + WORD + caller.rule.return_words * WORD - caller.rule.cfa_words * WORD;
    return true;
}

/* registers is NULL unless the frame was interrupted. */
static bool step_slowly(struct walk *walk, site_id id, const struct registers *registers)
{
    struct registers known;
    for (unsigned number = 0; number < CPU_REGISTER_COUNT; number++)
        known.value[number] = UINTPTR_MAX;
    known.value[CPU_PC] = walk->frame.pc;
    known.value[CPU_SP] = walk->frame.sp;
    known.value[CPU_FP] = walk->frame.fp;
    if (!site_step(id, registers ? registers : &known, &walk->frame))
        return stop(walk, STACK_LOST);
    return return_to(walk, walk->frame.pc, walk->frame.sp);
}

static bool step_any(struct walk *walk, union site site, const struct registers *registers)
{
    uintptr_t fp = walk->frame.fp;
    uintptr_t cfa = 0;
    uintptr_t return_address = 0;
    switch (site.rule.kind) {
    case RULE_BY_SP:
    case RULE_BY_FP:
        if (registers && rule_return_words(site.rule) == 0)
            return return_to(walk, registers->value[CPU_RETURN], cfa_by(site.rule, walk->frame));
        return step_usual(walk, site.rule, &return_address);
    case RULE_REALIGNED:
        return load(walk, fp - site.rule.cfa_words * WORD, &cfa) &&
               load(walk, fp, &walk->frame.fp) && load(walk, cfa - WORD, &return_address) &&
               return_to(walk, return_address, cfa);
    case RULE_NO_DATA:
        return step_by_guess(walk);
    default:
        return step_slowly(walk, site.id, registers);
    }
}

static const ucontext_t *signal_context(struct walk *walk)
{
    uintptr_t context = walk->frame.sp + CPU_SIGNAL_CONTEXT;
    uintptr_t registers = context + offsetof(ucontext_t, uc_mcontext);
    uintptr_t word = 0;
    bool is_there =
        load(walk, registers, &word) && load(walk, registers + sizeof(struct registers), &word);
    return is_there ? (const ucontext_t *)context : NULL;
}

/* After a call to an address where there is no code. */
static bool step_wild(struct walk *walk, const struct registers *registers)
{
    uintptr_t return_address = registers->value[CPU_RETURN];
    return (!CPU_CALL_PUSHES || load(walk, walk->frame.sp, &return_address)) &&
           return_to(walk, return_address, walk->frame.sp + CPU_CALL_PUSHES);
}

/* Records and steps the frame that a signal interrupted, which may be in a prologue, in
 * hand-written code, or about to return from another signal. */
static bool pass_interruption(struct walk *walk, const ucontext_t *context)
{
    for (size_t signals = 0; context && signals < MAX_OWN_FRAMES; signals++) {
        struct registers registers = cpu_registers(context);
        uintptr_t pc = registers.value[CPU_PC];
        walk->frame = (struct frame){pc, registers.value[CPU_SP], registers.value[CPU_FP]};
        union site site = pc ? site_at(pc, SITE_INTERRUPTION) : (union site){.word = 0};
        if (site.id != 0 && !record(walk, site))
            return false;
        if (!sys_readable(pc))
            return step_wild(walk, &registers);
        if (site.id == 0)
            break;
        if (site.rule.kind != RULE_SIGNAL)
            return step_any(walk, site, &registers);
        context = signal_context(walk);
    }
    return stop(walk, STACK_LOST);
}

static NOINLINE bool step_unusual(struct walk *walk, union site site)
{
    return site.rule.kind == RULE_SIGNAL ? pass_interruption(walk, signal_context(walk))
                                         : step_any(walk, site, NULL);
}

/* Returns how many sites the walk has by its end. */
static size_t collect(struct walk walk, struct trail *trail)
{
    walk.window = readable_stack(walk.frame.sp);
    /* Most code keeps any old value in fp, so a saved one counts only once it is used. */
    uintptr_t fp_source = 0;
    for (size_t steps = 0; steps < walk.depth + MAX_OWN_FRAMES; steps++) {
        union site site = site_at(walk.frame.pc, SITE_CALL);
        if (UNLIKELY(site.id == 0)) {
            stop(&walk, STACK_LOST);
            break;
        }
        if (!record(&walk, site))
            return walk.count;

        if (UNLIKELY(site.rule.kind != RULE_BY_SP && site.rule.kind != RULE_BY_FP)) {
            /* A copy, so that the usual walk can stay in registers. */
            struct walk copy = walk;
            bool stepped = step_unusual(&copy, site);
            walk = copy;
            trail_abandon(trail);
            if (!stepped)
                break;
            continue;
        }
        if (site.rule.kind == RULE_BY_FP && fp_source)
            trail_note(trail, fp_source, walk.frame.fp);
        else if (site.rule.kind == RULE_BY_FP && walk.frame.fp)
            trail->start.fp = walk.frame.fp;
        uintptr_t return_address = 0;
        if (!step_usual(&walk, site.rule, &return_address))
            break;
        uintptr_t slot = walk.frame.sp - rule_return_words(site.rule) * WORD;
        trail_note(trail, slot, return_address);
        if (site.rule.fp_words)
            fp_source = slot - site.rule.fp_words * WORD;
    }
    trail_abandon(trail);
    return walk.count;
}

static NOINLINE stack_id walk_and_intern(struct frame from, unsigned depth, uint64_t key)
{
    site_id sites[depth];
    struct trail trail;
    trail.start = (struct frame){from.pc, from.sp, 0};
    trail.depth = (uint16_t)depth;
    trail.count = 0;
    struct walk walk = {.frame = from, .sites = sites, .depth = depth};
    stack_id stack = depot_intern(sites, collect(walk, &trail));
    if (key)
        memo_keep(key, &trail, stack);
    return stack;
}

stack_id stack_capture(const struct frame *from, unsigned depth)
{
    if (depth == 0 || from->pc <= 1)
        return STACK_NONE;
    uintptr_t stack_end = readable_stack(from->sp).end;
    uint64_t key = 0;
    stack_id stack = stack_end
                         ? memo_recall(from->pc - 1, from->sp, from->fp, depth, stack_end, &key)
                         : STACK_NONE;
    if (LIKELY(stack != STACK_NONE))
        return stack;
    return walk_and_intern((struct frame){from->pc - 1, from->sp, from->fp}, depth, key);
}

stack_id stack_capture_context(const ucontext_t *context)
{
    site_id sites[ERROR_STACK_DEPTH];
    struct walk walk = {.sites = sites, .depth = ERROR_STACK_DEPTH};
    if (pass_interruption(&walk, context))
        walk.count = collect(walk, &(struct trail){0});
    return depot_intern(sites, walk.count);
}
