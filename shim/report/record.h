/* A report as plain data: what is written, stored and read back. Nothing here allocates. */
#ifndef DANGLE_REPORT_RECORD_H
#define DANGLE_REPORT_RECORD_H

#include "base/options.h"
#include "report/diagnosis.h"

/* Throughout, a string that is not known is NULL and a number that is not known is 0. */

/* What an address means in the source. */
struct symbol {
    const struct symbol *inlined_into; /* or, after a tail call, the caller */
    const char *function, *file;
    const char *linker_name; /* mangled; only for Memcheck's suppressions */
    const char *source;      /* the text of the line */
    unsigned line;
    unsigned folded;   /* library frames that it stood for in the text that it was read from */
    bool is_tail_call; /* it had left the stack, and is known from debug information */
    bool is_wrapper;   /* its declaration is that of an allocator, such as xmalloc */
};

struct report_frame {
    uint64_t pc;
    uint64_t offset; /* the address in the module's file */
    const struct module *module;
    const struct symbol *symbol; /* the innermost */
};

enum role {
    ROLE_USE,
    ROLE_FREE,
    ROLE_ALLOCATION,
    ROLE_PIN,
    ROLE_COUNT
};

/* Why outer frames are missing. */
enum cut {
    CUT_NONE,
    CUT_AT_DEPTH,
    CUT_LOST,
    CUT_SAMPLED /* only the calling line was kept of a busy call site */
};

struct report_stack {
    const char *call;
    const char *thread_name;
    uint64_t thread_number, tid;
    struct report_frame *frames;
    size_t depth; /* at most MAX_STACK_DEPTH */
    enum cut cut;
};

struct report_block {
    bool known, counted, freed;
    uint64_t address, size;
    uint64_t b, counter, guard_counter;
    uint64_t handle;
    const char *type, *field; /* "Texture", "Texture::height" */
    uint64_t freed_microseconds_ago;
};

/* A word that still points into the freed block. */
struct report_holder {
    const char *path;  /* "scene.sprites[2].texture", "table+16", "offset 8 of a 16-byte block" */
    const char *type;  /* "Texture *" */
    const char *where; /* "global", "local of draw"; NULL if it is in a block */
    struct report_stack allocation; /* of the block that it is in, if any */
    const char *site; /* "scene.cc:41", if only that much of the stack was in the text read */
    struct report_frame data; /* the module and offset of a global that has no name yet */
    uint64_t count;           /* of the like holders that it stands for, if more than one */
    bool is_used;             /* the access most likely came through it */
    bool is_guess;
};

struct report_holders {
    struct report_holder *all; /* the likely culprit first */
    size_t count;
    uint64_t omitted;
    bool was_searched;
    const char *note; /* why the list may be short: "the search ran out of time" */
};

struct report {
    const char *kind; /* a later release may have kinds that this one has not */
    const char *description, *detail;
    uint64_t pid, unix_time;
    const char *executable;
    enum access access;
    uint64_t address, access_size;
    bool found_later;
    bool only_sentence_says_later; /* as in older JSON, which is written back as it was */
    const char *next_run;
    bool is_crash;                 /* a note, without a kind */
    const char *expression, *file; /* of a macro */
    uint64_t line;
    struct report_block block;
    struct report_holders holders;
    struct call_facts facts;
    uint64_t leaked_blocks, leaked_bytes;
    enum leak_kind leak_kind;
    struct report_stack stacks[ROLE_COUNT];
    uint64_t bug_id; /* if it was read from text that has too little to compute it from */
    uint64_t count;  /* of the reports that this one stands for, if dangle-report merged them */
};

#define ANY_KIND ERROR_KIND_COUNT

/* ANY_KIND if there is no such kind. Case does not matter. */
enum error_kind error_kind_named(const char *name, size_t length);

static inline bool report_is(const struct report *report, enum error_kind kind)
{
    return report->kind && __builtin_strcmp(report->kind, error_kind_name(kind)) == 0;
}

/* The keys of the stacks in JSON, and the values of "access" (NULL for ACCESS_NONE). */
const char *role_name(enum role role);
const char *access_name(enum access access);

/* The value of "cut_short" in JSON; NULL for CUT_NONE. */
const char *cut_name(enum cut cut);

/* The first word of a leak's sentence. */
const char *leak_kind_word(enum leak_kind kind);

/* Whether anything is known about that event. */
bool stack_is_known(const struct report_stack *stack);

/* One line of a printed stack: a frame has one for each function inlined there. */
struct place {
    const struct report_frame *frame;
    const struct symbol *symbol; /* never NULL once frame is set */
};

/* Steps outwards from the all-zero place. False after the last. */
bool place_next(const struct report_stack *stack, struct place *place);

static inline bool place_equals(struct place a, struct place b)
{
    return a.frame == b.frame && a.symbol == b.symbol;
}

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* Whether the path is that of <dangle.h>, <dangle.hpp> or one of their parts. */
bool is_our_header(const char *path);

/* What follows the last slash. */
const char *path_tail(const char *path);

#endif
