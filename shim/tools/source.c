#include "tools/source.h"

#include "base/text.h"
#include "base/wordmap.h"
#include "launch/cli.h"
#include "report/blame.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_SHOWN_BYTES 200
#define ELLIPSIS "..."

static const char *source_directory;

void source_set_directory(const char *directory)
{
    source_directory = directory;
}

static bool is_regular(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

/* The longest tail of path that is a file in the directory, which may be NULL. */
static const char *tail_in(const char *directory, const char *path)
{
    for (const char *tail = path; directory && tail; tail = strchr(tail, '/')) {
        tail += strspn(tail, "/");
        char *candidate = formatted("%s/%s", directory, tail);
        /* ".." would lead out of the directory, perhaps to another version of the file. */
        bool found = !starts_with(tail, "../") && !strstr(tail, "/../") && is_regular(candidate);
        free(candidate);
        if (found)
            return tail;
    }
    return NULL;
}

/* The work tree of Git or Mercurial that holds an absolute path, or NULL. */
static char *repository_of(const char *path)
{
    char *root = must(strdup(path));
    for (char *slash = root + strlen(root); slash && slash > root; slash = strrchr(root, '/')) {
        *slash = '\0';
        char *git = formatted("%s/.git", root);
        char *mercurial = formatted("%s/.hg", root);
        bool found = access(git, F_OK) == 0 || access(mercurial, F_OK) == 0;
        free(git);
        free(mercurial);
        if (found)
            return root;
    }
    free(root);
    return NULL;
}

static char *relative_to(const char *root, const char *path)
{
    size_t length = root ? strlen(root) : 0;
    bool is_inside = root && starts_with(path, root) && path[length] == '/';
    return is_inside ? must(strdup(path + length + 1)) : NULL;
}

char *source_in_repository(const char *path)
{
    static char *directory, *root;
    if (!directory) {
        directory = realpath(source_directory ? source_directory : ".", NULL);
        directory = directory ? directory : must(strdup("."));
        root = repository_of(directory);
    }
    const char *base = root ? root : directory;
    char *real = *path == '/' ? realpath(path, NULL) : NULL;
    /* A file that is not here was compiled in a checkout somewhere else. */
    const char *searched = source_directory ? directory : real ? NULL : base;
    const char *tail = tail_in(searched, path);
    char *whole = tail ? formatted("%s/%s", searched, tail) : must(strdup(real ? real : path));
    char *relative = relative_to(base, whole);
    if (!root && !source_directory && real) {
        char *own_root = repository_of(real);
        if (own_root) {
            free(relative);
            relative = relative_to(own_root, real);
        }
        free(own_root);
    }
    free(whole);
    free(real);
    return relative;
}

static FILE *open_source(const char *path)
{
    const char *tail = tail_in(source_directory, path);
    char *chosen = tail ? formatted("%s/%s", source_directory, tail) : must(strdup(path));
    FILE *file = is_regular(chosen) ? fopen(chosen, "re") : NULL;
    free(chosen);
    return file;
}

static char *presentable(char *line)
{
    while (isspace((unsigned char)*line))
        line++;
    size_t length = strlen(line);
    while (length > 0 && isspace((unsigned char)line[length - 1]))
        length--;
    for (char *tab = line; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    bool cut = length > MAX_SHOWN_BYTES;
    if (cut)
        for (length = MAX_SHOWN_BYTES; length > 0 && (line[length] & 0xc0) == 0x80;)
            length--;
    return length ? formatted("%.*s%s", (int)length, line, cut ? ELLIPSIS : "") : NULL;
}

struct source_file {
    char **lines;
    size_t count;
};

/* Read once, and kept for ever. */
static const struct source_file *source_file(const char *path)
{
    static struct wordmap known;
    struct source_file *source = (struct source_file *)wordmap_get(&known, hash_string(0, path));
    if (source)
        return source;
    source = must(calloc(1, sizeof *source));
    wordmap_set(&known, hash_string(0, path), (uintptr_t)source);
    FILE *file = open_source(path);
    if (!file)
        return source;
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, file) >= 0;)
        APPEND(source->lines, source->count, presentable(line));
    free(line);
    fclose(file);
    return source;
}

const char *source_line(const char *path, unsigned number)
{
    const struct source_file *source = number ? source_file(path) : NULL;
    return source && number <= source->count ? source->lines[number - 1] : NULL;
}

void source_tidy_path(char *path)
{
    char *start = path + (*path == '/');
    char *end = start;
    unsigned removable = 0;
    for (const char *name = start; *name; name += strspn(name, "/")) {
        size_t length = strcspn(name, "/");
        bool is_parent = length == 2 && starts_with(name, "..");
        if (is_parent && removable) {
            removable--;
            while (end > start && *--end != '/')
                continue;
        } else if (length > 1 || (length == 1 && *name != '.')) {
            if (end > start)
                *end++ = '/';
            memmove(end, name, length);
            end += length;
            removable += !is_parent;
        }
        name += length;
    }
    *end = '\0';
}
