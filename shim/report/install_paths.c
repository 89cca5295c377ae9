#include "report/install_paths.h"

#include "base/sys.h"
#include "report/record.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static const char *skip_slashes(const char *path)
{
    return path + strspn(path, "/");
}

/* Appends the way from one absolute directory to another. */
static void append_route(struct text *path, const char *from, const char *to)
{
    for (;;) {
        from = skip_slashes(from);
        to = skip_slashes(to);
        size_t length = strcspn(from, "/");
        if (length == 0 || length != strcspn(to, "/") || memcmp(from, to, length) != 0)
            break;
        from += length;
        to += length;
    }
    for (; *from; from = skip_slashes(from + strcspn(from, "/")))
        text_format(path, "../");
    text_format(path, "%s", to);
}

static bool has_file(struct text *path, const char *name)
{
    text_format(path, "/%s", name);
    return !path->cut && SYS(faccessat, AT_FDCWD, path->bytes, F_OK) == 0;
}

static struct text directory_of(const char *file, char buffer[static PATH_MAX])
{
    struct text path = text_in(buffer, PATH_MAX);
    text_append(&path, file, (size_t)(path_tail(file) - file));
    return path;
}

bool install_path_of(enum installed_part wanted, const char *name, const char *other_part,
                     char path[static PATH_MAX])
{
    bool library = wanted == INSTALLED_LIBRARY;
    if (other_part) {
        struct text built = directory_of(other_part, path);
        if (library || strstr(path, "/.libs/")) {
            text_format(&built, "%s", library ? ".libs" : "..");
            if (has_file(&built, name))
                return true;
        }
        struct text moved = directory_of(other_part, path);
        append_route(&moved, library ? BINDIR : LIBDIR, library ? LIBDIR : BINDIR);
        if (has_file(&moved, name))
            return true;
    }
    struct text configured = text_in(path, PATH_MAX);
    text_format(&configured, "%s", library ? LIBDIR : BINDIR);
    return has_file(&configured, name);
}
