#include "api/debugger/answer.h"
#include "api/debugger/question.h"
#include "api/handle/describe.h"
#include "api/handle/fault.h"
#include "api/handle/host.h"
#include "api/handle/subobject.h"

static void describe_handle(dg_handle given, struct text *json)
{
    dg_handle h = whole_of(given);
    struct api_fault fault;
    fault_set_bare(&fault, ERROR_STALE_HANDLE, h);
    struct error_block *block = &fault.error.block;
    block->handle = given.bits;
    block->freed = !has_block(state_of(h));
    if (!block->freed)
        block->address = (uintptr_t)dg_subobject_(given, NULL, NULL, 0);
    answer_block(json, &fault.error);
}

EXPORT size_t dg_inspect_(const struct question *question, char *answer, size_t capacity)
{
    struct text json = text_in(answer, capacity);
    struct error state = {.address = question->first};
    /* Whoever holds the lock is not running here. */
    table_lock_depth = 1;
    if (question->topic == ABOUT_HANDLE) {
        describe_handle((dg_handle){question->first}, &json);
    } else if (host()) {
        host()->inspect(question, &json);
    } else if (question->topic == ABOUT_HOLDERS || question->topic == ABOUT_CORE) {
        text_format(&json, question->topic == ABOUT_CORE ? "{\"blank\":0}" : "[]");
    } else {
        if (question->topic == ABOUT_ADDRESS)
            handle_describe_address(state.address, &state);
        answer_block(&json, &state);
    }
    return json.length;
}
