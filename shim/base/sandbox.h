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

/* Until it is set, nothing else here need be asked, and TLS need not work. */
extern bool sandbox_is_anywhere;

/* NULL if there is none. */
const struct sandbox *sandbox_of_thread(void);

/* A new thread first gives this its creator's. One that never does, as glibc's own do not, is
 * taken to be in the last that any thread entered. */
void sandbox_inherit(const struct sandbox *sandbox);

/* Call the first just before the kernel is asked to install a filter, and the second if it fails.
 */
void sandbox_enter(const struct sandbox *sandbox, bool with_all_threads);
void sandbox_retreat(const struct sandbox *sandbox);

/* 0 if this thread may make the call. If not, the error to fail with. */
int sandbox_objection(long number, const long arguments[static SYSTEM_CALL_ARGUMENTS]);

#endif
