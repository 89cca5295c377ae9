#include "api/handle/origin.h"

const char *api_call_name(enum api_call call)
{
    static const char *const names[] = {
#define X(name, text) text,
        HANDLE_CALLS(X)
#undef X
    };
    return call < API_CALL_COUNT ? names[call] : NULL;
}

struct event handle_event_unpack(struct handle_event event)
{
    return (struct event){.stack = (uint32_t)event.bits % (1U << STACK_ID_BITS),
                          .thread = (thread_id)(event.bits >> EVENT_THREAD_SHIFT),
                          .call = api_call_name(handle_event_call(event))};
}
