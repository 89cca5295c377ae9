#include "launch/selection.h"

#include "base/sys.h"
#include "base/text.h"
#include "launch/environment.h"
#include "launch/executable.h"
#include "report/glob.h"
#include "report/record.h"

#include <string.h>
#include <unistd.h>

#define SHELLS "sh,ash,bash,dash,ksh,mksh,zsh"
#define LIBTOOL_DIRECTORY "/.libs/"
#define LIBTOOL_PREFIX "lt-"

static const char *without_dot(const char *path)
{
    while (path[0] == '.' && path[1] == '/')
        path += 1 + strspn(path + 1, "/");
    return path;
}

/* A glob without a slash is for the file's name. One with a slash may start at any directory. */
static bool glob_fits(const char *glob, const char *path)
{
    const char *rest = strchr(glob, '/') ? path : path_tail(path);
    while (!glob_matches(without_dot(glob), rest, strlen(rest))) {
        rest = strchr(rest, '/');
        if (!rest)
            return false;
        rest++;
    }
    return true;
}

static bool list_fits(const char *list, const char *path)
{
    while (*list) {
        char buffer[PATH_MAX];
        struct text glob = text_in(buffer, sizeof buffer);
        text_append(&glob, list, strcspn(list, ","));
        if (glob_fits(buffer, path))
            return true;
        list += glob.length + (list[glob.length] == ',');
    }
    return false;
}

/* The user knows dir/.libs/lt-name by the script dir/name that libtool puts in its place. */
static bool undo_libtool(char *path)
{
    const char *name = path_tail(path);
    size_t length = strlen(LIBTOOL_DIRECTORY);
    if ((size_t)(name - path) < length || memcmp(name - length, LIBTOOL_DIRECTORY, length) != 0)
        return false;
    char *place = path + (name - path) - length + 1;
    if (starts_with(name, LIBTOOL_PREFIX))
        name += strlen(LIBTOOL_PREFIX);
    memmove(place, name, strlen(name) + 1);
    return true;
}

static bool is_listed(const char *list, const char *path)
{
    if (!*list)
        return false;
    char buffer[PATH_MAX];
    char directory[PATH_MAX] = "";
    struct text absolute = text_in(buffer, sizeof buffer);
    if (*path != '/' && SYS(getcwd, directory, sizeof directory) > 0)
        text_format(&absolute, "%s/", directory[1] ? directory : "");
    text_format(&absolute, "%s", without_dot(path));
    if (list_fits(list, path) || list_fits(list, buffer))
        return true;
    executable_resolve(path, buffer);
    return list_fits(list, buffer) || (undo_libtool(buffer) && list_fits(list, buffer));
}

/* The list ends with its line, and a glob must match all of the word. */
static bool line_fits(const char *list, const char *word)
{
    while (*list && *list != '\n') {
        char buffer[PATH_MAX];
        struct text glob = text_in(buffer, sizeof buffer);
        size_t length = strcspn(list, ",\n");
        text_append(&glob, list, length);
        if (length && glob_matches(buffer, word, strlen(word)))
            return true;
        list += length + (list[length] == ',');
    }
    return false;
}

bool selection_skips_tree(char *const *environment, const char *file, char *const *arguments)
{
    const char *lists = environment_value(environment, SKIP_TREES_VARIABLE);
    if (!lists || !*lists || *lists == SKIP_TREES_FRESH)
        return false;
    const char *second = strchr(lists, '\n');
    for (; second && arguments && *arguments && arguments[1]; arguments++)
        if (line_fits(second + 1, arguments[1]))
            return true;
    return line_fits(lists + 1, file);
}

void selection_note_started(char *const *environment, const char *file)
{
    char *lists = environment_value(environment, SKIP_TREES_VARIABLE);
    if (lists && *lists == SKIP_TREES_FRESH && !executable_is_launcher(file))
        *lists = ' ';
}

enum selection selection_of(const struct options *options, const char *named, const char *program)
{
    if (selection_skips_tree(environ, named, NULL))
        return SKIPPED;
    bool is_script = strcmp(named, program) != 0;
    if (is_listed(options->skip, program) || (is_script && is_listed(options->skip, named)))
        return SKIPPED;
    if (!*options->only || is_listed(options->only, program))
        return SELECTED;
    /* Python may load the code under test, but a shell only starts it. */
    return is_script && !list_fits(SHELLS, program) && is_listed(options->only, named) ? SELECTED
                                                                                       : NOT_LISTED;
}
