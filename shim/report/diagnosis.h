/* What a diagnosis found. */
#ifndef DANGLE_REPORT_DIAGNOSIS_H
#define DANGLE_REPORT_DIAGNOSIS_H

#include "stack/stack.h"
#include "stack/thread.h"

#define ERROR_KINDS(X)                                                                             \
    X(HEAP_USE_AFTER_FREE, "heap-use-after-free")                                                  \
    X(DOUBLE_FREE, "double-free")                                                                  \
    X(BAD_FREE, "bad-free")                                                                        \
    X(HEAP_BUFFER_OVERFLOW, "heap-buffer-overflow")                                                \
    X(ALLOC_DEALLOC_MISMATCH, "alloc-dealloc-mismatch")                                            \
    X(NEW_DELETE_TYPE_MISMATCH, "new-delete-type-mismatch")                                        \
    X(STALE_HANDLE, "stale-handle")                                                                \
    X(STACK_USE_AFTER_SCOPE, "stack-use-after-scope")                                              \
    X(TYPE_MISMATCH, "type-mismatch")                                                              \
    X(LIFETIME_VIOLATION, "lifetime-violation")                                                    \
    X(ALLOCATOR_VIOLATION, "allocator-violation")                                                  \
    X(MEMORY_LEAK, "memory-leak")                                                                  \
    X(HEAP_USE_OF_UNSET_VALUE, "heap-use-of-unset-value")                                          \
    X(OVERLAPPING_COPY, "overlapping-copy")                                                        \
    X(NEGATIVE_SIZE, "negative-size")                                                              \
    X(REALLOC_TO_ZERO, "realloc-to-zero")                                                          \
    X(DANGLING_POINTER, "dangling-pointer")

enum error_kind {
#define X(name, text) ERROR_##name,
    ERROR_KINDS(X)
#undef X
    ERROR_KIND_COUNT
};

enum access {
    ACCESS_NONE,
    ACCESS_READ,
    ACCESS_WRITE
};

enum leak_kind {
    LEAK_DEFINITE,
    LEAK_INDIRECT,  /* only other lost blocks point to it */
    LEAK_POSSIBLE,  /* only pointers into its middle lead to it */
    LEAK_REACHABLE, /* not lost, but never freed */
    LEAK_KIND_COUNT
};

/* What was done with a value that was never set. */
enum unset_use {
    UNSET_FOLLOWED,
    UNSET_CALLED,
    UNSET_FREED,
    UNSET_PASSED,  /* as a pointer, to a checked call */
    UNSET_IN_TEXT, /* before any terminator */
    UNSET_SENT     /* to the kernel, as data */
};

/* What a checked call was given, as far as it matters to the error. */
struct call_facts {
    const char *system_call, *parameter; /* in the kernel's names: "write", "buf" */
    uint64_t target, source, size;       /* of a copy; only size for an allocation */
    bool has_size;
    enum unset_use unset_use;
};

/* Something that a thread did. All-zero means that it is not known. */
struct event {
    stack_id stack;
    thread_id thread;
    const char *call; /* "malloc", "realloc", "operator delete", "dg_kill", "write"...; or NULL */
};

struct error_block {
    bool known;   /* address and size */
    bool counted; /* b and the counters */
    bool freed;
    bool may_have_handle;
    uint64_t handle; /* whose block it is or was, if the error came through a raw pointer */
    uintptr_t address;
    size_t size;
    uint64_t b;
    uint32_t counter, guard_counter;
    uint64_t freed_at; /* sys_microseconds(), or 0 */
};

/* Leave at zero what does not apply. */
struct error {
    enum error_kind kind;
    enum access access;
    uintptr_t address;  /* that was used or freed */
    size_t access_size; /* of the instruction or checked call, which starts at or before address */
    bool found_later;   /* a canary or poison showed it, so use is not the access itself */
    const char *next_run; /* flags that make the same bug trap: "--focus=ID --fence=after" */
    struct error_block block;
    struct event use, free, allocation;
    struct event pin;          /* that keeps the block from being killed */
    const ucontext_t *context; /* of the fault, if there was one */

    /* What the fields cannot say, as a clause without a full stop: "the pointer is on the stack".
     * It becomes part of the report's first sentence. */
    const char *detail;

    struct call_facts facts;

    /* Where a macro was written. */
    const char *expression, *file;
    unsigned line;

    /* For memory-leak. */
    size_t leaked_blocks, leaked_bytes;
    enum leak_kind leak_kind;
};

enum verdict {
    VERDICT_FATAL,     /* reported; the caller must end the process. No other report will start. */
    VERDICT_REPORTED,  /* now or earlier; go on */
    VERDICT_SUPPRESSED /* go on */
};

const char *error_kind_name(enum error_kind kind);

#endif
