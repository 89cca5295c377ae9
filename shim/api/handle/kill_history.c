#include "api/handle/kill_history.h"

#include "base/meta.h"
#include "base/notice.h"

#include <string.h>

#define LONGEST_RUN 256

/* A block dies just after the blocks of the zones in it. */
#define SAME_CALL_US 1000

struct kill_history kill_history;
__thread struct kill_run kill_run;

static atomic_bool has_started;

static void start(void)
{
    size_t budget = (size_t)settings()->history * MIB;
    size_t size = budget;
    while (size >= page_size() && !(kill_history.records = meta_alloc(size)))
        size /= 2;
    kill_history.capacity = kill_history.records ? size / sizeof(struct kill_record) : 0;
    if (size != budget)
        warn("there is no memory for history=%d: only the last %zu kills are remembered",
             settings()->history, kill_history.capacity);
    has_started = true;
}

/* Runs start short, so that a thread which kills little wastes little of the ring. */
bool kill_history_claim_run(void)
{
    if (!has_started) {
        table_lock();
        if (!has_started)
            start();
        table_unlock();
    }
    size_t capacity = kill_history.capacity;
    if (capacity == 0)
        return false;
    kill_run.length = (uint32_t)min_size(2 * kill_run.length + 1, LONGEST_RUN);
    uint64_t first = kill_history.claimed;
    do
        kill_run.left = (uint32_t)min_size(kill_run.length, capacity - first % capacity);
    while (!atomic_compare_exchange_weak(&kill_history.claimed, &first, first + kill_run.left));
    kill_run.next = &kill_history.records[first % capacity];
    kill_run.overtaken_at = first + capacity;
    return true;
}

static size_t record_count(void)
{
    return has_started ? min_size(kill_history.claimed, kill_history.capacity) : 0;
}

static bool copy_record(size_t index, struct kill_record *copy)
{
    uint64_t words[KILL_RECORD_WORDS];
    for (size_t i = 0; i < KILL_RECORD_WORDS; i++)
        words[i] = kill_history.records[index][i];
    memcpy(copy, words, sizeof words);
    return words[0] && words[0] == kill_history.records[index][0];
}

bool kill_history_find(dg_handle h, struct kill_record *found)
{
    /* A program that keeps going asks for the same one again. */
    static _Atomic size_t last_found;
    size_t count = record_count();
    for (size_t tried = 0, index = last_found; tried < count;
         tried++, index = (index + 1) % count) {
        if (kill_history.records[index][0] == h.bits && copy_record(index, found) &&
            found->handle.bits == h.bits && !kill_record_is_move(found)) {
            last_found = index;
            return true;
        }
    }
    return false;
}

static bool is_better(const struct kill_record *record, const struct kill_record *best)
{
    bool is_around = record->size > best->size && record->time - best->time < SAME_CALL_US;
    return !best->handle.bits || (record->time >= best->time && !is_around);
}

bool kill_history_find_at(uintptr_t address, struct kill_record *found)
{
    *found = (struct kill_record){0};
    struct kill_record record;
    for (size_t index = 0; index < record_count(); index++) {
        if (address - kill_history.records[index][1] > kill_history.records[index][2] ||
            !copy_record(index, &record))
            continue;
        bool has_own_memory =
            tag_of(record.handle) != TAG_GUARD && handle_event_call(record.birth) != API_STATIC;
        if (has_own_memory && address - record.address < max_size(record.size, 1) &&
            is_better(&record, found))
            *found = record;
    }
    return found->handle.bits != 0;
}
