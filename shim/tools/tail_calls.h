/* Finds the functions that left the stack by a tail call, from DWARF's call sites. */
#ifndef DANGLE_TOOLS_TAIL_CALLS_H
#define DANGLE_TOOLS_TAIL_CALLS_H

#include "report/record.h"

#define MAX_TAIL_CALLS 16

/* What the call led to: the next frame inwards or, for the innermost, the name of a function. */
struct callee {
    const struct module *module;
    uint64_t offset;
    const char *name;
};

struct tail_call {
    const struct module *module;
    uint64_t offset;
    bool is_exact; /* otherwise only the function is known: it has several calls that fit */
};

/* Those that lie on every way from the call at that offset to the callee, outermost first. */
size_t tail_calls_between(const struct module *module, uint64_t offset, struct callee callee,
                          struct tail_call found[static MAX_TAIL_CALLS]);

#endif
