/* Unwinds the recorded stacks with every register, as the places of variables need. */
#ifndef DANGLE_TOOLS_HOLDERS_FRAMES_H
#define DANGLE_TOOLS_HOLDERS_FRAMES_H

#include "tools/holders/process.h"

struct call_frame {
    struct registers registers;
    uint64_t known; /* a bit for each of them */
    uint64_t pc;    /* inside the instruction */
    uint64_t cfa;   /* where the frame ends */
    uint64_t base;  /* DW_AT_frame_base, once it has been worked out */
    size_t thread;  /* an index of process.threads */
    struct loaded_module *module;
};

/* Each thread's, innermost first. */
struct call_frame *frames_unwind(size_t *count);

enum location_kind {
    LOCATION_UNKNOWN,
    LOCATION_MEMORY,
    LOCATION_VALUE,
    LOCATION_THREAD_LOCAL /* an offset in the module's block */
};

struct location {
    enum location_kind kind;
    uint64_t number;
};

/* Runs an expression that has no pieces. attribute is the one that it came from, or NULL. */
struct location frames_evaluate(const struct call_frame *frame, Dwarf_Attribute *attribute,
                                const Dwarf_Op *operations, size_t count);

#endif
