/* Which call of the API is running, and the small record that is kept of it. */
#ifndef DANGLE_API_HANDLE_ORIGIN_H
#define DANGLE_API_HANDLE_ORIGIN_H

#include "api/handle/hint.h"
#include "base/settings.h"
#include "report/error.h"

#define HANDLE_CALLS(X)                                                                            \
    X(UNNAMED, NULL)                                                                               \
    X(NEW, "dg_new")                                                                               \
    X(NEW_ALIGNED, "dg_new_aligned")                                                               \
    X(NEW_TYPED, "DG_NEW")                                                                         \
    X(NEW_IN, "dg_new_in")                                                                         \
    X(MAKE, "DG_MAKE")                                                                             \
    X(STATIC, "dg_static")                                                                         \
    X(SCOPED, "DG_SCOPED")                                                                         \
    X(SCOPE_END, "scope exit")                                                                     \
    X(KILL, "dg_kill")                                                                             \
    X(RESIZE, "dg_resize")                                                                         \
    X(UNPIN, "dg_unpin")                                                                           \
    X(COMPACT, "dg_compact")                                                                       \
    X(ZONE_NEW, "dg_zone_new")                                                                     \
    X(ZONE_OVER, "dg_zone_over")                                                                   \
    X(ZONE_CUSTOM, "dg_zone_custom")                                                               \
    X(ZONE_RESET, "dg_zone_reset")                                                                 \
    X(ZONE_DESTROY, "dg_zone_destroy")                                                             \
    X(ASSIGN, "DG_ASSIGN")                                                                         \
    X(STORE, "dg_store")                                                                           \
    X(ROOT_ADD, "dg_root_add")                                                                     \
    X(ROOT_REMOVE, "dg_root_remove")                                                               \
    X(RECONCILE, "dg_reconcile")                                                                   \
    X(GC, "dg_gc")                                                                                 \
    X(UNLOAD, "dlclose")                                                                           \
    X(PIN, "dg_pin")                                                                               \
    X(RETIRE, "dg_retire")                                                                         \
    X(KILL_AS, "DG_KILL_AS")                                                                       \
    X(OBJECT, "dg::make")                                                                          \
    X(SHARE, "dg::counted")                                                                        \
    X(HOST_END, "freeing the block around it")

enum api_call {
#define X(name, text) API_##name,
    HANDLE_CALLS(X)
#undef X
    API_CALL_COUNT /* the events of a malloc block have this plus the heap's own number */
};

struct origin {
    struct frame from;
    enum api_call call;
    const char *expression, *file; /* NULL unless a macro made the call */
    unsigned line;
};

/* Both belong in an exported function, or its tail; the second needs DG_SITE_PARAMETERS_. */
#define ORIGIN(name) (&(const struct origin){.from = CALLER_FRAME(), .call = (name)})
#define MACRO_ORIGIN(name) (&(const struct origin){CALLER_FRAME(), (name), expression, file, line})

/* From the bottom: a stack, a call and a thread, so that the lower half is an event without its
 * thread. Compilers would build bit fields in memory, and stall reading them back. */
struct handle_event {
    uint64_t bits;
};

#define EVENT_THREAD_SHIFT 32

static inline struct handle_event handle_event_from(stack_id stack, enum api_call call,
                                                    thread_id thread)
{
    return (struct handle_event){(uint64_t)thread << EVENT_THREAD_SHIFT |
                                 (uint64_t)call << STACK_ID_BITS | stack};
}

static inline enum api_call handle_event_call(struct handle_event event)
{
    return (uint32_t)event.bits >> STACK_ID_BITS;
}

static inline struct handle_event handle_event_as(struct handle_event event, enum api_call call)
{
    return (struct handle_event){event.bits ^ (uint64_t)(handle_event_call(event) ^ call)
                                                  << STACK_ID_BITS};
}

/* NULL if it has none. */
const char *api_call_name(enum api_call call);

struct event handle_event_unpack(struct handle_event event);

#endif
