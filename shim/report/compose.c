#include "report/compose.h"

#include "base/settings.h"
#include "base/sys.h"
#include "report/frame_names.h"
#include "report/helper_process.h"

#include <fcntl.h>
#include <time.h>

static void (*name_handle)(struct error *error);

void compose_set_handle_namer(void (*namer)(struct error *error))
{
    name_handle = namer;
}

static struct {
    holder_finder *find;
    const struct error *error;
    const struct report_origin *origin;
} holders;

void compose_set_holder_finder(holder_finder *finder)
{
    holders.find = finder;
}

void compose_seek_holders(const struct error *error, const struct report_origin *origin)
{
    holders.error = error;
    holders.origin = origin;
}

static const struct event *event_of(const struct error *error, enum role role)
{
    const struct event *events[] = {[ROLE_USE] = &error->use,
                                    [ROLE_FREE] = &error->free,
                                    [ROLE_ALLOCATION] = &error->allocation,
                                    [ROLE_PIN] = &error->pin};
    return events[role];
}

static enum cut cut_of(stack_id stack)
{
    enum stack_end end = stack_ending(stack);
    if (end == STACK_AT_DEPTH && stack_depth(stack) == 1 && settings()->depth > 1)
        return CUT_SAMPLED;
    return end == STACK_WHOLE ? CUT_NONE : end == STACK_LOST ? CUT_LOST : CUT_AT_DEPTH;
}

struct report_stack compose_stack(const struct event *event, struct report_frame *frames)
{
    size_t depth = event->stack == STACK_NONE ? 0 : stack_depth(event->stack);
    depth = min_size(depth, MAX_STACK_DEPTH);
    for (size_t i = 0; i < depth; i++) {
        struct stack_frame frame = stack_frame_at(event->stack, i);
        frames[i] =
            (struct report_frame){.pc = frame.pc,
                                  .offset = frame.module ? frame.pc - frame.module->bias : 0,
                                  .module = frame.module,
                                  .symbol = frame_names_at(event, i)};
    }
    return (struct report_stack){.call = event->call,
                                 .thread_number = event->thread,
                                 .frames = frames,
                                 .depth = depth,
                                 .cut = depth ? cut_of(event->stack) : CUT_NONE};
}

static struct report_block block_of(const struct error_block *block, uint64_t now)
{
    uint64_t age = now > block->freed_at ? now - block->freed_at : 1;
    return (struct report_block){.known = block->known,
                                 .counted = block->counted,
                                 .freed = block->freed,
                                 .address = block->address,
                                 .size = block->size,
                                 .handle = block->handle,
                                 .b = block->b,
                                 .counter = block->counter,
                                 .guard_counter = block->guard_counter,
                                 .freed_microseconds_ago = block->freed_at ? age : 0};
}

void compose_stacks(struct composition *composition, const struct error *error, uint64_t found_at)
{
    struct error named = *error;
    if (name_handle && error->block.may_have_handle)
        name_handle(&named);
    error = &named;
    composition->report = (struct report){.kind = error_kind_name(error->kind),
                                          .detail = error->detail,
                                          .access = error->access,
                                          .address = error->address,
                                          .access_size = error->access_size,
                                          .found_later = error->found_later,
                                          .next_run = error->next_run,
                                          .facts = error->facts,
                                          .expression = error->expression,
                                          .file = error->file,
                                          .line = error->line,
                                          .block = block_of(&error->block, found_at),
                                          .leaked_blocks = error->leaked_blocks,
                                          .leaked_bytes = error->leaked_bytes,
                                          .leak_kind = error->leak_kind};
    composition->allocation = error->allocation.stack;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        frame_names_want(event_of(error, role));
    frame_names_ask();
    for (enum role role = 0; role < ROLE_COUNT; role++)
        composition->report.stacks[role] =
            compose_stack(event_of(error, role), composition->frames[role]);
}

struct text compose_description(struct composition *composition)
{
    composition->report.description = composition->description;
    return text_in(composition->description, sizeof composition->description);
}

static void describe_threads(void *argument)
{
    struct composition *composition = argument;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct report_stack *stack = &composition->report.stacks[role];
        struct thread_description *thread = &composition->threads[role];
        if (!thread_describe((thread_id)stack->thread_number, thread))
            continue;
        stack->tid = (uint64_t)thread->tid;
        stack->thread_name = *thread->name ? thread->name : NULL;
    }
}

void compose_context(struct composition *composition)
{
    struct report *report = &composition->report;
    report->pid = (uint64_t)SYS(getpid);
    struct timespec now = {0};
    SYS(clock_gettime, CLOCK_REALTIME, &now);
    report->unix_time = (uint64_t)now.tv_sec;

    long length =
        SYS(readlinkat, AT_FDCWD, "/proc/thread-self/exe", composition->executable, PATH_MAX - 1);
    if (length > 0) {
        composition->executable[length] = '\0';
        report->executable = composition->executable;
    }
    /* Only the name of another thread has to be read from a file. */
    bool alone = true;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        uint64_t thread = report->stacks[role].thread_number;
        alone &= thread == THREAD_NONE || thread == thread_own_id;
    }
    if (alone)
        describe_threads(composition);
    else
        helper_process_run(describe_threads, composition);
    if (holders.find && report_is(report, ERROR_MEMORY_LEAK)) {
        holders.find(
            &(struct error){.kind = ERROR_MEMORY_LEAK, .allocation.stack = composition->allocation},
            NULL, report);
    } else if (holders.find && holders.error) {
        struct error error = *holders.error;
        error.block.handle = report->block.handle;
        holders.find(&error, holders.origin, report);
    }
}
