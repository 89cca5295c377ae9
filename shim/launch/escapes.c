#include "launch/escapes.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "base/text.h"
#include "launch/environment.h"
#include "launch/executable.h"
#include "launch/run.h"
#include "launch/selection.h"
#include "report/blame.h"
#include "report/first_stderr.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define SIDE_STACK_SIZE (256 * KIB)

/* No page is smaller, so what lies within one such span is all readable or all not. */
#define PROBE_SPAN (4 * KIB)

struct exec_request {
    int directory;
    const char *file;
    bool search_path;
    char *const *environment;
};

static bool watching;

void escapes_watch(void)
{
    watching = true;
}

static bool can_read(const void *address, uintptr_t *known_span)
{
    uintptr_t span = align_down((uintptr_t)address, PROBE_SPAN);
    if ((span == 0 || span != *known_span) && !sys_readable((uintptr_t)address))
        return false;
    *known_span = span;
    return true;
}

static bool can_read_string(const char *string, uintptr_t *known_span)
{
    for (; can_read(string, known_span); string++)
        if (!*string)
            return true;
    return false;
}

static bool can_read_request(const struct exec_request *request)
{
    uintptr_t list_span = 0;
    uintptr_t string_span = 0;
    for (char *const *entry = request->environment; entry; entry++) {
        if (!can_read(entry, &list_span) || (*entry && !can_read_string(*entry, &string_span)))
            return false;
        if (!*entry)
            break;
    }
    return can_read_string(request->file, &string_span);
}

static bool find_file(const struct exec_request *request, char path[static PATH_MAX])
{
    if (request->search_path)
        return executable_search(request->file, environment_value(environ, "PATH"), path) == 0;
    struct text whole = text_in(path, PATH_MAX);
    if (request->directory != AT_FDCWD && *request->file != '/')
        text_format(&whole, "/proc/self/fd/%d%s", request->directory, *request->file ? "/" : "");
    text_format(&whole, "%s", request->file);
    return executable_error(path) == 0;
}

static void name_once(const char *path, const char *reason)
{
    char resolved[PATH_MAX];
    executable_resolve(path, resolved);
    if (!run_claim(hash_string(0, resolved)))
        return;
    char buffer[2 * PATH_MAX];
    struct text line = text_in(buffer, sizeof buffer);
    text_format(&line, "==%ld==WARNING: dangle: ", SYS(getpid));
    size_t start = line.length;
    text_format(&line, "%s is not checked: %s\n", starts_with(path, "/proc/") ? resolved : path,
                reason);
    for (size_t i = 0; i < line.length - 1; i++)
        if ((unsigned char)buffer[i] < ' ')
            buffer[i] = '?';
    /* By now descriptor 2 is the child's, which its parent may throw away or take for data. */
    if (!output_file_write(first_stderr(), buffer, line.length))
        warn("%.*s", (int)(line.length - 1 - start), buffer + start);
}

static void examine(void *argument)
{
    const struct exec_request *request = argument;
    char path[PATH_MAX];
    if (!can_read_request(request) || !find_file(request, path))
        return;
    struct executable found;
    executable_inspect(&found, path, environment_value(request->environment, "PATH"));
    bool preloaded =
        preload_list_has_ours(environment_value(request->environment, PRELOAD_VARIABLE));
    bool hindered = found.obstacle >= OBSTACLE_32_BIT;
    if (!hindered && (preloaded || found.obstacle > OBSTACLE_UNREADABLE))
        return;
    /* One that drops LD_PRELOAD matters even if it is not listed, since its children may be. */
    enum selection selection = selection_of(settings(), path, found.path);
    if (selection == SKIPPED ||
        (selection == NOT_LISTED && preloaded && found.obstacle < OBSTACLE_SETUID))
        return;
    if (!hindered && executable_is_launcher(found.path))
        return;
    char buffer[KIB];
    struct text reason = text_in(buffer, sizeof buffer);
    if (hindered)
        executable_explain(&found, path, &reason);
    else
        text_format(&reason, "its environment has lost Dangle's " PRELOAD_VARIABLE
                             "; pass that and " OPTIONS_VARIABLE " on to it");
    name_once(path, buffer);
}

void escapes_before_exec(int directory, const char *file, bool search_path,
                         char *const *environment)
{
    if (!watching)
        return;
    /* The caller's stack may have no room for paths. */
    long stack = SYS(mmap, NULL, SIDE_STACK_SIZE, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (stack < 0)
        return;
    struct exec_request request = {directory, file, search_path, environment};
    signal_mask mask = sys_block_signals();
    cpu_call_on_stack(examine, &request, (char *)stack + SIDE_STACK_SIZE);
    SYS(munmap, stack, SIDE_STACK_SIZE);
    sys_restore_signals(mask);
}
