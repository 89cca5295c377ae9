#include "launch/program.h"

#include "launch/cli.h"
#include "launch/executable.h"
#include "launch/selection.h"
#include "report/glob.h"
#include "report/record.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int status_for(int error)
{
    return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

char *program_find(const char *name)
{
    char found[PATH_MAX];
    int error = executable_search(name, getenv("PATH"), found);
    if (!error)
        return must(strdup(found));
    if (error == ENOENT && !strchr(name, '/')) {
        if (executable_error(name) == 0)
            give_up(EXIT_NOT_FOUND, "cannot run %s: not found in PATH; did you mean ./%s?", name,
                    name);
        give_up(EXIT_NOT_FOUND, "cannot run %s: not found in PATH", name);
    }
    give_up(status_for(error), "cannot run %s: %s", name, strerror(error));
}

static bool is_selected(const char *named, const char *program)
{
    static struct options options;
    char buffer[1];
    struct text error = text_in(buffer, sizeof buffer);
    const char *list = getenv(OPTIONS_VARIABLE);
    return !list || !options_parse(&options, list, &error) ||
           selection_of(&options, named, program) == SELECTED;
}

void program_check(const char *path)
{
    static struct executable found;
    executable_inspect(&found, path, getenv("PATH"));
    if (found.obstacle == OBSTACLE_NO_INTERPRETER)
        give_up(status_for(found.error), "cannot run %s: its interpreter %s: %s%s", found.path,
                found.needed, strerror(found.error),
                strchr(found.needed, '\r') ? " (the script has CRLF line ends)" : "");
    if (found.obstacle == OBSTACLE_NO_LOADER)
        give_up(EXIT_NOT_FOUND, "cannot run %s: its loader %s is missing", found.path,
                found.needed);
    /* A program that is left out need only pass LD_PRELOAD on. */
    if (found.obstacle == OBSTACLE_NONE ||
        (found.obstacle < OBSTACLE_SETUID && !is_selected(path, found.path)))
        return;
    if (found.obstacle == OBSTACLE_UNREADABLE) {
        complain("warning: cannot read %s (%s); if it is statically linked, nothing is checked",
                 found.path, strerror(found.error));
        return;
    }
    char buffer[2 * PATH_MAX];
    struct text reason = text_in(buffer, sizeof buffer);
    executable_explain(&found, path, &reason);
    give_up(EXIT_CANNOT_RUN, "cannot check %s: %s", path, buffer);
}

void program_mention_pools(const char *path)
{
    static const struct {
        const char *program, *variable;
    } owners[] = {{"python*", "PYTHONMALLOC"}, {"php*", "USE_ZEND_ALLOC"}};
    /* Only for a person: a script may take anything on standard error for a failure. */
    if (!isatty(STDERR_FILENO))
        return;
    static struct executable found;
    executable_inspect(&found, path, getenv("PATH"));
    const char *name = path_tail(found.path);
    for (size_t i = 0; i < COUNT_OF(owners); i++)
        if (glob_matches(owners[i].program, name, strlen(name)) && !getenv(owners[i].variable) &&
            is_selected(path, found.path))
            complain("note: %s keeps its objects in a pool, where a use after free is missed; "
                     "add --pools=off to check them",
                     name);
}
