/* Tells whether preloading will work on a program, before it is run. Shared by the launcher and the
 * libraries, so it makes only direct system calls. */
#ifndef DANGLE_LAUNCH_EXECUTABLE_H
#define DANGLE_LAUNCH_EXECUTABLE_H

#include "base/text.h"

#include <linux/binfmts.h>
#include <linux/limits.h>

enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_UNREADABLE, /* so nothing is known */

    /* It will not start. */
    OBSTACLE_NO_INTERPRETER,
    OBSTACLE_NO_LOADER,
    OBSTACLE_DAMAGED,
    OBSTACLE_LIBRARY,

    /* It runs unchecked. */
    OBSTACLE_32_BIT,
    OBSTACLE_OTHER_CPU,
    OBSTACLE_OTHER_LOADER,
    OBSTACLE_STATIC,

    /* So do its children, since the loader removes LD_PRELOAD. */
    OBSTACLE_SETUID,
    OBSTACLE_SETGID,
    OBSTACLE_CAPABILITIES,
    OBSTACLE_MIXED_IDS
};

struct executable {
    char path[PATH_MAX];   /* what the kernel will really run: for a script, its interpreter */
    char needed[PATH_MAX]; /* the loader or interpreter that path names */
    enum obstacle obstacle;
    int error; /* why a file could not be read or run */
};

/* 0, or the errno for why the file cannot be executed. */
int executable_error(const char *path);

/* Looks for name as the shell does. directories is PATH, or NULL. Returns 0 or an errno. */
int executable_search(const char *name, const char *directories, char found[static PATH_MAX]);

/* Like realpath. If that fails, the result is a copy of path. */
void executable_resolve(const char *path, char resolved[static PATH_MAX]);

/* Returns what follows the "#!" of a script, or NULL for any other file. */
char *executable_script_line(const char *path, char buffer[static BINPRM_BUF_SIZE + 1]);

/* Our own commands may be static, but only go on to run another program. */
bool executable_is_launcher(const char *path);

void executable_inspect(struct executable *found, const char *path, const char *directories);

/* Appends the obstacle, as in "it is statically linked". named is the path that was inspected. */
void executable_explain(const struct executable *found, const char *named, struct text *reason);

#endif
