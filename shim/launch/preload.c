#include "launch/preload.h"

#include "launch/cli.h"
#include "launch/environment.h"
#include "launch/program.h"
#include "report/blame.h"
#include "report/install_paths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>

/* The loader has no way to quote these. It expands $LIB and the like. */
#define UNUSABLE PRELOAD_SEPARATORS "$"

#define LINK_DIRECTORY_MODE 0755

static void find_library(char library[static PATH_MAX])
{
    char self[PATH_MAX];
    char found[PATH_MAX];
    bool located = realpath("/proc/self/exe", self) ||
                   realpath((const char *)getauxval(AT_EXECFN), self) != NULL;
    install_path_of(INSTALLED_LIBRARY, PRELOAD_LIBRARY_NAME, located ? self : NULL, found);
    if (!realpath(found, library) || access(library, R_OK) != 0)
        give_up(EXIT_CANNOT_LAUNCH, "cannot find " PRELOAD_LIBRARY_NAME " near %s or at %s: %s",
                located ? self : command_name, found, strerror(errno));
}

/* Whoever can write there chooses the code that the program runs. */
static bool make_own_directory(const char *path)
{
    if (mkdir(path, LINK_DIRECTORY_MODE) == 0)
        chmod(path, LINK_DIRECTORY_MODE);
    struct stat status;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

static bool links_to(const char *link, const char *target)
{
    char resolved[PATH_MAX];
    return realpath(link, resolved) && strcmp(resolved, target) == 0;
}

static void link_sibling(const char *library, const char *link)
{
    char buffers[2][PATH_MAX];
    struct text sibling = text_in(buffers[0], PATH_MAX);
    struct text sibling_link = text_in(buffers[1], PATH_MAX);
    const char *name = path_tail(library);
    text_append(&sibling, library, (size_t)(name - library));
    preload_append_sibling(&sibling, name);
    preload_append_sibling(&sibling_link, link);
    if (symlink(sibling.bytes, sibling_link.bytes) != 0 && errno != EEXIST)
        complain("warning: cannot make %s: %s", sibling_link.bytes, strerror(errno));
}

/* The link stays, because children need it for as long as any of them lives. */
static void replace_by_link(char library[static PATH_MAX])
{
    const char *const parents[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), P_tmpdir};
    for (size_t i = 0; i < COUNT_OF(parents); i++) {
        if (!parents[i] || parents[i][0] != '/' || strpbrk(parents[i], UNUSABLE))
            continue;
        char link[PATH_MAX];
        struct text path = text_in(link, sizeof link);
        text_format(&path, "%s/dangle-%u-%lx", parents[i], geteuid(), hash_string(0, library));
        if (path.cut || !make_own_directory(link))
            continue;
        text_format(&path, "/" PRELOAD_LIBRARY_NAME);
        if ((symlink(library, link) == 0 || errno == EEXIST) && links_to(link, library)) {
            link_sibling(library, link);
            memcpy(library, link, path.length + 1);
            return;
        }
    }
    give_up(EXIT_CANNOT_LAUNCH,
            "LD_PRELOAD cannot hold the space, colon or $ in %s, and no link to it could be made; "
            "set TMPDIR to a writable directory, or install Dangle elsewhere",
            library);
}

/* Two copies of the library would each think that the heap is theirs. */
static char *with_others(const char *library, const char *earlier)
{
    size_t size = strlen(library) + sizeof ":" + (earlier ? strlen(earlier) : 0);
    struct text list = text_in(must(malloc(size)), size);
    text_format(&list, "%s", library);
    preload_list_append_others(&list, earlier);
    return list.bytes;
}

const char *preload_export(void)
{
    static char symbolizer[PATH_MAX];
    char library[PATH_MAX];
    find_library(library);
    bool linked = strpbrk(library, UNUSABLE) != NULL;
    if (linked) {
        install_path_of(INSTALLED_PROGRAM, REPORT_PROGRAM, library, symbolizer);
        replace_by_link(library);
    }
    char *list = with_others(library, getenv(PRELOAD_VARIABLE));
    if (setenv(PRELOAD_VARIABLE, list, 1) != 0)
        give_up(EXIT_CANNOT_LAUNCH, "out of memory");
    free(list);
    return linked ? symbolizer : NULL;
}
