#include "trace/site.h"

#include "base/array.h"
#include "base/fork.h"
#include "base/sys.h"
#include "trace/loaded.h"
#include "trace/memo.h"

/* Only generated code could make more. */
#define MAX_SITES ((site_id)1 << 22)

struct wordmap sites_by_pc;

static struct lock lock;
static struct array frames;
static site_id site_count;

static struct stack_frame *frame_of(site_id id)
{
    return array_at(&frames, id, sizeof(struct stack_frame));
}

struct stack_frame site_frame(site_id id)
{
    return *frame_of(id);
}

/* The caller may be on a small coroutine stack, so the task gets one of ours, where no signal
 * handler may land. */
static void run_in_turn(task_function *task, void *argument)
{
    static char *stack;
    signal_mask mask = sys_block_signals();
    if (lock_acquire_or_give_up(&lock)) {
        if (!stack)
            stack = meta_alloc(UNWINDER_STACK_SIZE);
        if (stack)
            cpu_call_on_stack(task, argument, stack + UNWINDER_STACK_SIZE);
        lock_release(&lock);
    }
    sys_restore_signals(mask);
}

static site_id add_site(struct stack_frame frame)
{
    if (site_count == MAX_SITES || !array_make(&frames, site_count + 1, sizeof frame))
        return 0;
    *frame_of(++site_count) = frame;
    return site_count;
}

static struct wordmap_entry *entry_of(uintptr_t pc)
{
    struct wordmap_cursor cursor = wordmap_seek(&sites_by_pc, pc);
    return wordmap_next(&cursor, pc);
}

struct lesson {
    uintptr_t pc;
    union site site;
};

static void learn(void *argument)
{
    struct lesson *lesson = argument;
    struct wordmap_entry *entry = entry_of(lesson->pc);
    union site site = {.word = entry ? entry->value : 0};
    if (site.rule.kind == RULE_UNKNOWN) {
        const struct module *module = module_at(lesson->pc);
        if (site.id == 0 || frame_of(site.id)->module != module)
            site.id = add_site((struct stack_frame){lesson->pc, module});
        if (site.id == 0)
            return;
        site.rule = unwinder_rule_at(lesson->pc);
        site.rule.is_ours = module && module->is_ours;
        if (entry)
            entry->value = site.word;
        else if (!wordmap_add(&sites_by_pc, lesson->pc, site.word))
            return;
    }
    lesson->site = site;
}

union site site_learn(uintptr_t pc)
{
    struct lesson lesson = {.pc = pc};
    run_in_turn(learn, &lesson);
    return lesson.site;
}

struct stepping {
    const struct registers *registers;
    struct frame *caller;
    bool done;
};

static void step(void *argument)
{
    struct stepping *stepping = argument;
    stepping->done = unwinder_step(stepping->registers, stepping->caller);
}

bool site_step(const struct registers *registers, struct frame *caller)
{
    struct stepping stepping = {registers, caller, false};
    run_in_turn(step, &stepping);
    return stepping.done;
}

static void forget_unloaded(void *unused)
{
    (void)unused;
    for (site_id id = 1; id <= site_count; id++) {
        struct stack_frame frame = *frame_of(id);
        if (!frame.module || loaded_at(frame.pc, &(struct loaded){0}))
            continue;
        struct wordmap_entry *entry = entry_of(frame.pc);
        /* The id stays, so that loading the same library again and again adds no stacks. */
        if (entry)
            entry->value = (union site){.id = (union site){.word = entry->value}.id}.word;
    }
}

void site_forget_unloaded(void)
{
    run_in_turn(forget_unloaded, NULL);
    memo_forget_all();
}

__attribute__((constructor(101))) static void start(void)
{
    static const struct fork_hooks hooks = {.lock = &lock};
    fork_register(FORK_SITES, &hooks);
    lock_acquire(&lock);
    module_at((uintptr_t)start);
    lock_release(&lock);
}
