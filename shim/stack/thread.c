#include "stack/thread.h"

#include "base/array.h"
#include "base/fork_steps.h"
#include "base/sys.h"
#include "base/text.h"
#include "quirks/thread_end.h"

#include <string.h>
#include <sys/prctl.h>

struct thread_record {
    struct thread_description description;
    bool has_ended; /* so its tid may be someone else's */
};

__thread thread_id thread_own_id;

static struct lock lock;
static struct array records;
static _Atomic thread_id thread_count;

static struct thread_record *record_of(thread_id thread)
{
    return array_at(&records, thread, sizeof(struct thread_record));
}

static void describe_self(struct thread_description *description)
{
    description->tid = (pid_t)SYS(gettid);
    SYS(prctl, PR_GET_NAME, description->name);
}

static void keep_last_name(void)
{
    struct thread_record *record = record_of(thread_own_id);
    describe_self(&record->description);
    record->has_ended = true;
}

thread_id thread_register(void)
{
    if ((thread_count + 1) >> THREAD_ID_BITS)
        return THREAD_NONE;

    signal_mask mask = sys_block_signals();
    lock_acquire(&lock);
    thread_id id = thread_count + 1;
    struct thread_record *record =
        id >> THREAD_ID_BITS ? NULL : array_make(&records, id, sizeof *record);
    if (record) {
        describe_self(&record->description);
        thread_count = id;
        thread_own_id = id;
    }
    lock_release(&lock);
    sys_restore_signals(mask);
    if (record)
        at_thread_end(THREAD_END_NAME, keep_last_name);
    return thread_own_id;
}

bool thread_describe(thread_id thread, struct thread_description *description)
{
    if (thread == THREAD_NONE || thread > thread_count)
        return false;
    const struct thread_record *record = record_of(thread);
    *description = record->description;
    if (thread == thread_own_id && SYS(gettid) == description->tid) {
        describe_self(description);
    } else if (!record->has_ended) {
        /* By tid alone, because the caller may be an isolated task. */
        char buffer[sizeof "/proc/2147483647/comm"];
        struct text path = text_in(buffer, sizeof buffer);
        text_format(&path, "/proc/%d/comm", description->tid);
        char name[THREAD_NAME_SIZE + 1];
        long length = sys_read_file(buffer, name, sizeof name);
        if (length > 0) {
            name[length - 1] = '\0';
            memcpy(description->name, name, (size_t)length);
        }
    }
    return true;
}

static void resume(bool in_child)
{
    if (in_child && thread_own_id != THREAD_NONE)
        describe_self(&record_of(thread_own_id)->description);
}

const struct fork_hooks threads_fork = {.lock = &lock, .resume = resume};
