#include "api/handle/fault.h"

#include "api/handle/failure.h"
#include "api/handle/kill_history.h"

dg_state fault_classify(dg_handle h)
{
    if (h.bits == 0)
        return DG_STATE_NONE;
    if (index_of(h) >= table_count() || counter_of(h.bits) == 0 || tag_of(h) > LAST_TAG)
        return DG_STATE_FORGED;
    uint64_t state = state_at(index_of(h));
    if (counter_of(h.bits) < counter_of(state))
        return DG_STATE_STALE;
    if ((state ^ h.bits) & KEY_MASK || !has_block(state))
        return DG_STATE_FORGED;
    return is_live(state) ? DG_STATE_LIVE : DG_STATE_STALE;
}

static void describe_counters(dg_handle h, struct error *error)
{
    error->block.counted = true;
    error->block.b = index_of(h);
    error->block.counter = counter_of(h.bits);
    error->block.guard_counter = counter_of(state_at(index_of(h)));
}

static void describe_present(dg_handle h, struct error *error)
{
    error->block.known = true;
    error->block.address = address_of(h);
    error->block.size = size_of(h);
    error->allocation = handle_event_unpack(entry_at(index_of(h))->birth);
}

/* Whatever is found carries h's own counter, so it is never about another block. */
static void describe_past(dg_handle h, struct error *error)
{
    struct kill_record record;
    const struct entry *entry = entry_at(index_of(h));
    uint64_t state = state_at(index_of(h));
    error->block.freed = true;
    if (kill_history_find(h, &record)) {
        error->block.known = record.address != 0;
        error->block.address = record.address;
        error->block.size = record.size;
        error->block.freed_at = record.time;
        error->allocation = handle_event_unpack(record.birth);
        error->free = handle_event_unpack(record.death);
    } else if ((state & ~(uint64_t)STATE_CACHED) == (counter_of(h.bits) + 1) * ONE_COUNT) {
        error->block.size = size_of(h);
        error->allocation = handle_event_unpack(entry->birth);
        if (!(state & STATE_CACHED))
            error->free = handle_event_unpack((struct handle_event){entry->free.death});
    }
}

void fault_set_bare(struct api_fault *fault, enum error_kind kind, dg_handle h)
{
    *fault = (struct api_fault){.found = true, .handle = h, .error.kind = kind};
    if (index_of(h) == 0 || index_of(h) >= table_count())
        return;
    table_lock();
    describe_counters(h, &fault->error);
    if (has_block(state_of(h)))
        describe_present(h, &fault->error);
    else if (fault_classify(h) == DG_STATE_STALE)
        describe_past(h, &fault->error);
    table_unlock();
}

void fault_set(struct api_fault *fault, enum error_kind kind, dg_handle h, const char *format, ...)
{
    fault_set_bare(fault, kind, h);
    struct text detail = text_in(fault->detail, sizeof fault->detail);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&detail, format, arguments);
    va_end(arguments);
}

void fault_set_forged(struct api_fault *fault, enum error_kind kind, dg_handle h)
{
    fault_set(fault, kind, h, "the handle is forged, as 0x%016lx was never issued", h.bits);
}

void fault_set_stale(struct api_fault *fault, dg_handle h)
{
    dg_state state = fault_classify(h);
    if (state == DG_STATE_NONE) {
        fault_set(fault, ERROR_STALE_HANDLE, h, "the handle is none");
    } else if (state != DG_STATE_STALE) {
        fault_set_forged(fault, ERROR_STALE_HANDLE, h);
    } else {
        fault_set_bare(fault, ERROR_STALE_HANDLE, h);
        if (tag_of(h) == TAG_SCOPED && fault->error.free.call != api_call_name(API_KILL))
            fault->error.kind = ERROR_STACK_USE_AFTER_SCOPE;
    }
}

void fault_complete(struct api_fault *fault, const struct origin *origin)
{
    fault->error.use = (struct event){stack_capture(&origin->from, ERROR_STACK_DEPTH),
                                      thread_self(), api_call_name(origin->call)};
    fault->error.detail = *fault->detail ? fault->detail : NULL;
    fault->error.expression = origin->expression;
    fault->error.file = origin->file;
    fault->error.line = origin->line;
}

void fault_raise(struct api_fault *fault, const struct origin *origin)
{
    if (!fault->found)
        return;
    fault_complete(fault, origin);
    if (failure_wants_report(&fault->error, fault->handle))
        error_raise(&fault->error);
}

void fault_describe_block(dg_handle h, struct error *error)
{
    describe_counters(h, error);
    describe_present(h, error);
}

void *fault_raise_for_access(struct api_fault *fault, size_t size, const struct origin *origin)
{
    size = max_size(size, fault->error.block.size ? fault->error.block.size : handle_table.largest);
    fault_raise(fault, origin);
    return failure_scratch(size);
}
