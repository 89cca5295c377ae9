/* The seccomp filters that the program has installed, so that we make no call that they forbid. */
#ifndef DANGLE_BASE_SANDBOX_H
#define DANGLE_BASE_SANDBOX_H

#include "base/filter.h"
#include "base/util.h"

#define SYSTEM_CALL_ARGUMENTS 6

/* A filter, and those that were in force before it. It is never changed or freed. */
struct sandbox {
    const struct sandbox *outer;
    const struct sock_filter *program;
    size_t length, depth;
    bool is_strict; /* SECCOMP_MODE_STRICT, which no new thread can inherit */
};

/* How a program tells the one that it starts of the filters that it will inherit. */
#define SANDBOX_VARIABLE "DANGLE_SECCOMP_FILTERS"

enum sandbox_use {
    SANDBOX_NOT_ASKED,
    SANDBOX_NOWHERE,
    SANDBOX_SOMEWHERE
};

extern _Atomic enum sandbox_use sandbox_use __attribute__((visibility("hidden")));
bool sandbox_load_inherited(void);

/* Until it is, nothing else here need be asked, and TLS need not work. */
static inline bool sandbox_is_anywhere(void)
{
    enum sandbox_use use = sandbox_use;
    return UNLIKELY(use != SANDBOX_NOWHERE) &&
           (use == SANDBOX_SOMEWHERE || sandbox_load_inherited());
}

/* Writes SANDBOX_VARIABLE=value to text, unless that is NULL. Returns its size. */
size_t sandbox_describe(const struct sandbox *sandbox, char *text);

/* NULL if there is none. */
const struct sandbox *sandbox_of_thread(void);

/* A new thread first gives this its creator's. One that never does, as glibc's own do not, is
 * taken to be in the last that any thread entered. */
void sandbox_inherit(const struct sandbox *sandbox);

/* Call the first just before the kernel is asked to install a filter, and the second if it fails.
 */
void sandbox_enter(const struct sandbox *sandbox, bool with_all_threads);
void sandbox_retreat(const struct sandbox *sandbox, const struct sandbox *previous);

/* 0 if this thread may make the call. If not, the error to fail with. */
int sandbox_objection(long number, const long arguments[static SYSTEM_CALL_ARGUMENTS]);
int sandbox_objection_of(const struct sandbox *sandbox, long number,
                         const long arguments[static SYSTEM_CALL_ARGUMENTS]);

#endif
