#include "preload/calls/exec.h"

#include "heap/aliased/snapshot.h"
#include "preload/calls/diversion.h"
#include "preload/calls/seccomp.h"
#include "preload/children/escapes.h"
#include "preload/signals/masks.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <stdarg.h>
#include <unistd.h>

DECLARE_GLIBC(execve);
DECLARE_GLIBC(execvpe);

void exec_check(struct system_call *call, int directory, uword path, bool searches, uword words,
                uword *environment)
{
    char **variables = environment ? (char **)*environment : environ;
    buffer_check_string(call, path, PATH_MAX);
    buffer_check_strings(call, words);
    buffer_check_strings(call, (uword)variables);
    if (call->is_over || call->has_reported)
        return;
    escapes_before_exec(directory, (const char *)path, searches, variables);
    char **passed = seccomp_pass_on(variables);
    if (environment)
        *environment = (uword)passed;
    else if (passed != variables)
        environ = passed;
    masks_make_real();
    call->starts_program = true;
}

void exec_returned(void)
{
    if (!snapshot_is_borrowed())
        masks_adopt(0);
}

static int exec_list(const char *name, const char *path, const char *first, va_list more,
                     bool searches, bool has_environment)
{
    va_list counting;
    va_copy(counting, more);
    size_t count = 1;
    for (const char *each = first; each; each = va_arg(counting, const char *))
        count++;
    va_end(counting);

    char *words[count];
    words[0] = (char *)first;
    for (size_t i = 1; i < count; i++)
        words[i] = va_arg(more, char *);
    uword environment = has_environment ? va_arg(more, uword) : (uword)environ;
    struct system_call call = {.name = name};
    exec_check(&call, AT_FDCWD, (uword)path, searches, (uword)words, &environment);
    int result = (searches ? GLIBC(execvpe) : GLIBC(execve))(path, words, (char **)environment);
    exec_returned();
    return result;
}

#define EXEC_LIST(name, searches, has_environment)                                                 \
    DIVERT(name, DIVERT_IF_WRAPPED, int, (const char *path, const char *first, ...))               \
    {                                                                                              \
        va_list more;                                                                              \
        va_start(more, first);                                                                     \
        int result = exec_list(#name, path, first, more, searches, has_environment);               \
        va_end(more);                                                                              \
        return result;                                                                             \
    }

EXEC_LIST(execl, false, false)
EXEC_LIST(execle, false, true)
EXEC_LIST(execlp, true, false)
