/* What a diagnosis found, and the one way to act on it. */
#ifndef DANGLE_REPORT_ERROR_H
#define DANGLE_REPORT_ERROR_H

#include "trace/stack.h"
#include "trace/thread.h"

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
    X(MEMORY_LEAK, "memory-leak")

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
    uintptr_t address;    /* that was used or freed */
    size_t access_size;   /* of a checked call's whole access, which starts at or before address */
    bool found_later;     /* a canary or poison showed it, so use is not the access itself */
    const char *next_run; /* flags that make the same bug trap: "--focus=ID --fence=after" */
    struct error_block block;
    struct event use, free, allocation;

    /* What the fields cannot say, as a clause without a full stop: "the pointer is on the stack".
     * It becomes part of the report's first sentence. */
    const char *detail;

    /* Where a macro was written. */
    const char *expression, *file;
    unsigned line;

    /* For memory-leak. */
    size_t leaked_blocks, leaked_bytes;
    enum leak_kind leak_kind;
    bool indirect;
};

enum verdict {
    VERDICT_FATAL,     /* reported; the caller must end the process. No other report will start. */
    VERDICT_REPORTED,  /* now or earlier; go on */
    VERDICT_SUPPRESSED /* go on */
};

const char *error_kind_name(enum error_kind kind);

/* Applies the suppressions, writes the report and says what happens next. memory-leak is never
 * fatal: it is counted, and fails the process at exit. Safe in a signal handler; keeps errno;
 * needs under 512 bytes of the caller's stack. Hold no lock of FORK_REPORT or later. */
enum verdict error_report(const struct error *error);

/* Names the frames of many stacks in one go, so that reporting each of them starts no process. */
void error_prepare_stacks(const stack_id *stacks, size_t count);

/* Ends the process after VERDICT_FATAL: with the exitcode option if set, else of the signal. */
_Noreturn void error_die(int signal_number);

/* For a failed check: reports, and dies of SIGABRT unless the program is to go on. */
void error_raise(const struct error *error);

/* Writes a block's state and history to standard error, as text, for dg_describe. The kind is
 * ignored and nothing is counted. */
void error_describe(const struct error *state);

/* Writes a note about a crash that is not a heap error, just before the process dies of the signal.
 * state has the crash's stack as use, and may have an access, an address, and a block with its
 * stacks. The sentence ends in a full stop. Nothing is counted. As safe as error_report. */
void error_note_crash(int signal_number, const char *sentence, const struct error *state);

/* Call it when the process is about to die of a signal without a VERDICT_FATAL or a note. Does
 * nothing after either. As safe as error_report. */
void error_before_death(int signal_number);

/* Runs hook, with the report lock held, as each report starts. There is only one. */
void error_before_report(void (*hook)(void));

/* Runs hook at exit, after the program's handlers and destructors and before the counts of
 * errors are printed and the exit status is replaced. */
void error_before_exit(void (*hook)(void));

/* Writes "==PID==dangle: ..." to standard error, never in the middle of a report. Hold no lock of
 * FORK_REPORT or later. */
void error_inform(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For _exit: prints the counts of errors, if any, and returns the status to exit with. Runs no
 * hooks. Safe in a signal handler; does nothing in a vfork child. */
int error_exit_status(int status);

#endif
