#include "stack/site.h"

#include "base/array.h"
#include "base/fork_steps.h"
#include "base/notice.h"
#include "base/sys.h"
#include "elf/loaded.h"
#include "stack/memo.h"

#define MAX_SITES (((site_id)1 << SITE_ID_BITS) - 1)

struct site_record {
    struct stack_frame frame;
    _Atomic enum stack_end ending;
};

struct wordmap sites_by_pc;

static struct lock lock;
static struct array records;
static site_id site_count;
static atomic_uint unloadings;

static struct site_record *record_of(site_id id)
{
    return array_at(&records, id, sizeof(struct site_record));
}

struct stack_frame site_frame(site_id id)
{
    return record_of(id)->frame;
}

enum stack_end site_ending(site_id id)
{
    return atomic_load_explicit(&record_of(id)->ending, memory_order_relaxed);
}

void site_set_ending(site_id id, enum stack_end ending)
{
    if (site_ending(id) != ending)
        atomic_store_explicit(&record_of(id)->ending, ending, memory_order_relaxed);
}

/* The caller may be on a small coroutine stack, so the task gets one of ours, where no signal
 * handler may land. */
static void run_locked(task_function *task, void *argument)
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
    if (site_count == MAX_SITES ||
        !array_make(&records, site_count + 1, sizeof(struct site_record))) {
        WARN_ONCE("no room for more than %u calling instructions, so stacks end at a new one, and "
                  "call paths that differ only there share their fences",
                  site_count);
        return 0;
    }
    record_of(++site_count)->frame = frame;
    return site_count;
}

struct site_query {
    uintptr_t pc;
    enum site_source source;
    union site site;
};

static void learn(void *argument)
{
    struct site_query *query = argument;
    struct wordmap_entry *entry = wordmap_find(&sites_by_pc, query->pc);
    union site site = {.word = entry ? entry->value : 0};
    if (site.rule.kind == RULE_UNKNOWN) {
        if (query->source == SITE_GUESS && unloadings > 0)
            return;
        const struct module *module = module_at(query->pc);
        site_id id = site.id;
        if (id == 0 || site_frame(id).module != module)
            id = add_site((struct stack_frame){query->pc, module});
        if (id == 0)
            return;
        bool is_outermost = false;
        site.rule =
            rule_learn(module, query->pc, query->source == SITE_INTERRUPTION, &is_outermost);
        site.rule.is_ours = module && module->is_ours;
        site.id = id;
        if (site.rule.kind == RULE_LAST)
            site_set_ending(id, is_outermost ? STACK_WHOLE : STACK_LOST);
        if (entry)
            entry->value = site.word;
        else if (!wordmap_add(&sites_by_pc, query->pc, site.word))
            return;
    }
    query->site = site;
}

union site site_learn(uintptr_t pc, enum site_source source)
{
    struct site_query query = {.pc = pc, .source = source};
    if (source != SITE_GUESS || loaded_at(pc, &(struct loaded){0}))
        run_locked(learn, &query);
    return query.site;
}

struct stepping {
    site_id id;
    const struct registers *registers;
    struct frame *caller;
    bool done;
};

static void step(void *argument)
{
    struct stepping *stepping = argument;
    stepping->done =
        rule_step_slowly(site_frame(stepping->id).module, stepping->registers, stepping->caller);
}

bool site_step(site_id id, const struct registers *registers, struct frame *caller)
{
    struct stepping stepping = {id, registers, caller, false};
    run_locked(step, &stepping);
    return stepping.done;
}

static void forget_unloaded(void *unused)
{
    (void)unused;
    if (!module_mark_unloaded())
        return;
    for (site_id id = 1; id <= site_count; id++) {
        struct stack_frame frame = site_frame(id);
        struct wordmap_entry *entry =
            frame.module && !frame.module->map ? wordmap_find(&sites_by_pc, frame.pc) : NULL;
        /* The id stays, so that loading the same library again and again adds no stacks. */
        if (entry && (union site){.word = entry->value}.id == id)
            entry->value = (uint64_t)id << (64 - SITE_ID_BITS);
    }
    memo_forget_all();
}

void site_forget_unloaded(void)
{
    run_locked(forget_unloaded, NULL);
}

void site_begin_unloading(void)
{
    unloadings++;
    /* Taking the lock also waits for a guess that is being learnt. */
    site_forget_unloaded();
}

void site_end_unloading(void)
{
    site_forget_unloaded();
    unloadings--;
}

/* Now, since the program may change its root or enter a sandbox before it first allocates. */
static void prepare(void *unused)
{
    (void)unused;
    module_at((uintptr_t)prepare);
    unwinder_start();
}

void site_start(void)
{
    run_locked(prepare, NULL);
}

const struct fork_hooks sites_fork = {.lock = &lock};
