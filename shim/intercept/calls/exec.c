#include "intercept/calls/exec.h"

#include "heap/heap.h"
#include "intercept/calls/child_environment.h"
#include "intercept/export.h"
#include "intercept/signals/masks.h"
#include "launch/escapes.h"

#include <fcntl.h>
#include <stdarg.h>
#include <unistd.h>

DECLARE_GLIBC(execve);
DECLARE_GLIBC(execvpe);

void exec_prepare(struct checked_call *call)
{
    const struct program *program = &call->program;
    if (!program->path || call->has_reported)
        return;
    char **variables = program->environment ? (char **)*program->environment : environ;
    escapes_before_exec(program->directory, (const char *)program->path, program->searches,
                        variables);
    char **passed = child_environment(variables);
    if (program->environment) {
        *program->environment = (uword)passed;
    } else if (passed != variables) {
        /* system and popen take no environment. */
        call->own_environ = variables;
        environ = passed;
    }
    masks_make_real();
}

void exec_returned(const struct checked_call *call)
{
    if (LIKELY(!call->program.path))
        return;
    if (call->own_environ)
        child_environment_restore(call->own_environ);
    if (!heap_is_borrowed())
        masks_adopt(0);
}

/* These name their environment, since after vfork a change to environ would be the parent's too. */
static int exec_vector(const char *name, const char *path, char *const words[], bool searches,
                       uword environment)
{
    struct checked_call call = {.name = name};
    buffer_check_program(
        &call, (struct program){AT_FDCWD, searches, (uword)path, (uword)words, &environment});
    exec_prepare(&call);
    int result = (searches ? GLIBC(execvpe) : GLIBC(execve))(path, words, (char **)environment);
    exec_returned(&call);
    return result;
}

EXPORT int execv(const char *path, char *const words[])
{
    return exec_vector(__func__, path, words, false, (uword)environ);
}

EXPORT int execvp(const char *file, char *const words[])
{
    return exec_vector(__func__, file, words, true, (uword)environ);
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
    return exec_vector(name, path, words, searches,
                       has_environment ? va_arg(more, uword) : (uword)environ);
}

#define EXEC_LIST(name, searches, has_environment)                                                 \
    EXPORT int name(const char *path, const char *first, ...)                                      \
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
