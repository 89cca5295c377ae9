/* libdangle-follow is all that a program has of Dangle when the options leave it out. It replaces
 * nothing but the calls that start a program, and those only to name the children that escape. */
#include "base/isolate.h"
#include "base/notice.h"
#include "base/text.h"
#include "elf/interpose.h"
#include "launch/escapes.h"
#include "launch/restart.h"
#include "report/first_stderr.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <paths.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define EACH_REPLACED(apply)                                                                       \
    apply(execve) apply(execvpe) apply(fexecve) apply(posix_spawn) apply(posix_spawnp)             \
        apply(system) apply(popen)

#define DECLARE(name) static __typeof__(name) *next_##name;
EACH_REPLACED(DECLARE)

/* Done early, since dlsym is not safe after vfork. Another constructor may be earlier still. */
static void find_next(void)
{
#define FIND(name) next_##name = (__typeof__(name) *)dlsym(RTLD_NEXT, #name);
    EACH_REPLACED(FIND)
}

static bool must_keep(const char *name)
{
    return starts_with(name, "__asan");
}

INTERPOSE_WHILE_RELOCATING(start_binding)
{
    restart_if_known_early();
    interpose_yield_to_later_modules(must_keep);
}

__attribute__((constructor)) static void start(int count, char **arguments)
{
    (void)count;
    start_binding();
    restart_if_not_decided(arguments);
    notice_start();
    first_stderr();
    find_next();
}

#define NEXT(name) (next_##name ? next_##name : (find_next(), next_##name))

EXPORT int execve(const char *path, char *const arguments[], char *const environment[])
{
    escapes_before_exec(AT_FDCWD, path, false, environment);
    return NEXT(execve)(path, arguments, environment);
}

EXPORT int execvpe(const char *file, char *const arguments[], char *const environment[])
{
    escapes_before_exec(AT_FDCWD, file, true, environment);
    return NEXT(execvpe)(file, arguments, environment);
}

EXPORT int fexecve(int fd, char *const arguments[], char *const environment[])
{
    escapes_before_exec(fd, "", false, environment);
    return NEXT(fexecve)(fd, arguments, environment);
}

enum list_call {
    LIST_PLAIN,
    LIST_SEARCHES,
    LIST_HAS_ENVIRONMENT
};

static int execute_list(enum list_call call, const char *file, const char *first, va_list rest)
{
    va_list counted;
    va_copy(counted, rest);
    size_t count = 1;
    for (const char *argument = first; argument; argument = va_arg(counted, const char *))
        count++;
    va_end(counted);
    char *arguments[count];
    arguments[0] = (char *)first;
    for (size_t i = 1; i < count; i++)
        arguments[i] = va_arg(rest, char *);
    char *const *environment = call == LIST_HAS_ENVIRONMENT ? va_arg(rest, char *const *) : environ;
    escapes_before_exec(AT_FDCWD, file, call == LIST_SEARCHES, environment);
    return (call == LIST_SEARCHES ? NEXT(execvpe) : NEXT(execve))(file, arguments, environment);
}

#define WITH_LIST(name, call)                                                                      \
    EXPORT int name(const char *file, const char *first, ...)                                      \
    {                                                                                              \
        va_list rest;                                                                              \
        va_start(rest, first);                                                                     \
        int result = execute_list(call, file, first, rest);                                        \
        va_end(rest);                                                                              \
        return result;                                                                             \
    }

WITH_LIST(execl, LIST_PLAIN)
WITH_LIST(execlp, LIST_SEARCHES)
WITH_LIST(execle, LIST_HAS_ENVIRONMENT)

EXPORT int execv(const char *path, char *const arguments[])
{
    escapes_before_exec(AT_FDCWD, path, false, environ);
    return NEXT(execve)(path, arguments, environ);
}

EXPORT int execvp(const char *file, char *const arguments[])
{
    escapes_before_exec(AT_FDCWD, file, true, environ);
    return NEXT(execvpe)(file, arguments, environ);
}

#define SPAWN(name, searches)                                                                      \
    EXPORT int name(pid_t *child, const char *file, const posix_spawn_file_actions_t *actions,     \
                    const posix_spawnattr_t *attributes, char *const arguments[],                  \
                    char *const environment[])                                                     \
    {                                                                                              \
        escapes_before_exec(AT_FDCWD, file, searches, environment);                                \
        return NEXT(name)(child, file, actions, attributes, arguments, environment);               \
    }

SPAWN(posix_spawn, false)
SPAWN(posix_spawnp, true)

EXPORT int system(const char *command)
{
    escapes_before_exec(AT_FDCWD, _PATH_BSHELL, false, environ);
    return NEXT(system)(command);
}

EXPORT FILE *popen(const char *command, const char *mode)
{
    escapes_before_exec(AT_FDCWD, _PATH_BSHELL, false, environ);
    return NEXT(popen)(command, mode);
}

/* The real one would bring our allocator, and its fork handlers, into the program. */
__attribute__((weak)) bool isolate_run(task_function *task, void *argument)
{
    (void)task;
    (void)argument;
    return false;
}

/* AddressSanitizer refuses to start behind any preloaded library, in case that replaces malloc. */
// NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer's name
const char *__asan_default_options(void);
EXPORT const char *__asan_default_options(void)
{
    return "verify_asan_link_order=0";
}
// NOLINTEND(bugprone-reserved-identifier)
