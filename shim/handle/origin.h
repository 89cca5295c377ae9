/* Which call of the API is running, and the small record that is kept of it. */
#ifndef DANGLE_HANDLE_ORIGIN_H
#define DANGLE_HANDLE_ORIGIN_H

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
    X(GC, "dg_gc")

enum call {
#define X(name, text) CALL_##name,
    HANDLE_CALLS(X)
#undef X
};

struct origin {
    struct frame from;
    enum call call;
    const char *expression, *file; /* NULL unless a macro made the call */
    unsigned line;
};

/* Both belong in an exported function; the second in one that has DG_SITE_PARAMETERS_. */
#define ORIGIN(name) (&(const struct origin){.from = CALLER_FRAME(), .call = (name)})
#define MACRO_ORIGIN(name) (&(const struct origin){CALLER_FRAME(), (name), expression, file, line})

struct act {
    stack_id stack : STACK_ID_BITS;
    enum call call : 32 - STACK_ID_BITS;
};

struct deed {
    struct act act;
    thread_id thread;
};

/* Unwinding may enter the loader, so call this before taking a lock. */
static inline struct deed deed_of(const struct origin *origin)
{
    unsigned depth = (unsigned)settings()->depth;
    if (depth == 0)
        return (struct deed){.act.call = origin->call};
    return (struct deed){{stack_capture(origin->from, depth), origin->call}, thread_self()};
}

#endif
