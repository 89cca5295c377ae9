#include "intercept/calls/child_environment.h"

#include "base/memory.h"
#include "base/sandbox.h"
#include "base/sys.h"
#include "launch/environment.h"
#include "quirks/thread_end.h"

#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#define LONGEST_VARIABLE (128 * KIB)

/* A vfork child never comes back to release one, so each thread keeps its own until it ends. They
 * are used again but never unmapped, since another thread's getenv may still be reading. */
struct environment_copy {
    struct environment_copy *next;
    atomic_bool is_taken;
    size_t size;
    char *added, *displaced; /* our variable, and the entry whose place it has, or NULL */
    char *entries[];
};

static struct environment_copy *_Atomic copies;
static __thread struct environment_copy *own;

static void release_own(void)
{
    if (own)
        own->is_taken = false;
    own = NULL;
}

static bool reserve(size_t size)
{
    if (own && own->size >= size)
        return true;
    release_own();
    at_thread_end(THREAD_END_ENVIRONMENT, release_own);
    for (own = copies; own; own = own->next)
        if (own->size >= size && !atomic_exchange(&own->is_taken, true))
            return true;
    size = (size_t)1 << ceil_log2(max_size(size, page_size()));
    if (!(own = memory_map(size)))
        return false;
    own->size = size;
    own->is_taken = true;
    while (!atomic_compare_exchange_weak(&copies, &own->next, own))
        continue;
    return true;
}

char **child_environment(char **environment)
{
    const struct sandbox *sandbox = sandbox_is_anywhere() ? sandbox_of_thread() : NULL;
    if (!sandbox || !environment || !sys_readable((uintptr_t)environment) ||
        (own && environment == own->entries))
        return environment;
    size_t count = 0;
    size_t place = SIZE_MAX;
    bool preloads = false;
    for (; environment[count]; count++) {
        if (!sys_readable((uintptr_t)environment[count]))
            return environment;
        preloads |= environment_entry_is(environment[count], PRELOAD_VARIABLE);
        if (environment_entry_is(environment[count], SANDBOX_VARIABLE))
            place = count;
    }
    size_t length = sandbox_describe(sandbox, NULL);
    if (!preloads || length > LONGEST_VARIABLE ||
        !reserve(sizeof *own + (count + 2) * sizeof *environment + length))
        return environment;
    own->added = (char *)(own->entries + count + 2);
    sandbox_describe(sandbox, own->added);
    own->displaced = place < count ? environment[place] : NULL;
    if (own->displaced && strcmp(own->displaced, own->added) == 0)
        return environment;
    memcpy(own->entries, environment, count * sizeof *environment);
    own->entries[count] = own->entries[count + 1] = NULL;
    own->entries[min_size(place, count)] = own->added;
    return own->entries;
}

void child_environment_restore(char **original)
{
    if (!own || environ != own->entries)
        return;
    /* Only what has changed is written, since the original may be read-only. */
    for (char **from = own->entries, **to = original;; from++) {
        char *entry = *from == own->added ? own->displaced : *from;
        if (*from && !entry)
            continue;
        if (*to != entry)
            *to = entry;
        if (!*to++)
            break;
    }
    environ = original;
}
