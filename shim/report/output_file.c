#include "report/output_file.h"

#include "base/compat.h"
#include "base/sys.h"
#include "base/text.h"
#include "report/helper_process.h"

#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#define PROC_PATH_SIZE sizeof "/proc/thread-self/fd/18446744073709551615"
#define DELETED " (deleted)"
#define MOST_ANCESTORS 64

struct errand {
    const struct outlet *outlet;
    long process;
    const char *bytes;
    size_t length;
    bool written;
};

static bool read_link(long directory, const char *path, char name[static PATH_MAX])
{
    long length = SYS(readlinkat, directory, path, name, PATH_MAX - 1);
    name[length > 0 ? length : 0] = '\0';
    return length > 0;
}

static bool name_descriptor(int fd, char name[static PATH_MAX])
{
    char buffer[PROC_PATH_SIZE];
    struct text path = text_in(buffer, sizeof buffer);
    text_format(&path, "/proc/thread-self/fd/%d", fd);
    return read_link(AT_FDCWD, buffer, name);
}

bool outlet_note(struct outlet *outlet, int fd)
{
    outlet->opener = SYS(getpid);
    name_descriptor(fd, outlet->name);
    return held_file_note(&outlet->file, fd);
}

static bool has_name(const struct outlet *outlet, const char *name)
{
    size_t length = strlen(outlet->name);
    return strncmp(name, outlet->name, length) == 0 &&
           (!name[length] || strcmp(name + length, DELETED) == 0);
}

/* The inode of a file that was deleted may now be one of the program's own. */
static bool leads_to(const struct outlet *outlet, int fd)
{
    char name[PATH_MAX];
    return held_file_is(&outlet->file, fd) && (SYS(fcntl, fd, F_GETFL) & O_ACCMODE) != O_RDONLY &&
           (!S_ISREG(outlet->file.mode) || (name_descriptor(fd, name) && has_name(outlet, name)));
}

static int own_descriptor(const struct outlet *outlet)
{
    int copy = held_file_copy(&outlet->file);
    for (int fd = 0; copy < 0 && fd < HELD_FILE_CEILING; fd++)
        if (leads_to(outlet, fd))
            return fd;
    return copy;
}

static long checked(const struct outlet *outlet, long fd)
{
    if (fd < 0 || leads_to(outlet, (int)fd))
        return fd;
    SYS(close, fd);
    return -1;
}

/* Through /proc, this gives the writing end of a pipe even if the link is to its reading end. */
static long reopen(const struct outlet *outlet, long directory, const char *path)
{
    int flags = O_WRONLY | O_APPEND | O_NOCTTY | O_CLOEXEC;
    long fd = checked(outlet, SYS(openat, directory, path, flags | O_NONBLOCK));
    if (fd >= 0)
        SYS(fcntl, fd, F_SETFL, flags);
    return fd;
}

/* A socket cannot be opened again, and a file that is would not share its position. */
static long borrow(const struct outlet *outlet, long process, const char *digits)
{
    uint64_t number = 0;
    if ((!S_ISREG(outlet->file.mode) && !S_ISSOCK(outlet->file.mode)) ||
        !text_parse_number(&digits, 10, &number))
        return -1;
    long handle = SYS(pidfd_open, process, 0);
    if (handle < 0)
        return -1;
    long fd = SYS(pidfd_getfd, handle, number, 0);
    SYS(close, handle);
    return checked(outlet, fd);
}

static long open_entry(const struct outlet *outlet, long process, long directory, const char *entry)
{
    char name[PATH_MAX];
    if (!read_link(directory, entry, name) || !has_name(outlet, name))
        return -1;
    long fd = borrow(outlet, process, entry);
    return fd >= 0 ? fd : reopen(outlet, directory, entry);
}

static long open_in_process(const struct outlet *outlet, long process)
{
    char buffer[PROC_PATH_SIZE];
    struct text path = text_in(buffer, sizeof buffer);
    text_format(&path, "/proc/%ld/fd", process);
    long directory = SYS(openat, AT_FDCWD, buffer, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return -1;
    long fd = -1;
    _Alignas(struct dirent64) char entries[KIB] = "";
    for (long size = 0; fd < 0 && (size = SYS(getdents64, directory, entries, sizeof entries)) > 0;)
        for (long at = 0; fd < 0 && at < size;) {
            const struct dirent64 *entry = (const struct dirent64 *)(entries + at);
            fd = open_entry(outlet, process, directory, entry->d_name);
            at += entry->d_reclen;
        }
    SYS(close, directory);
    return fd;
}

static long parent_of(long process)
{
    char buffer[PROC_PATH_SIZE];
    struct text path = text_in(buffer, sizeof buffer);
    text_format(&path, "/proc/%ld/status", process);
    char status[512];
    const char *field =
        sys_read_file(buffer, status, sizeof status) > 0 ? strstr(status, "\nPPid:\t") : NULL;
    uint64_t parent = 0;
    if (field) {
        field += strlen("\nPPid:\t");
        text_parse_number(&field, 10, &parent);
    }
    return (long)parent;
}

static long open_in_ancestors(const struct outlet *outlet, long process)
{
    for (unsigned i = 0; i < MOST_ANCESTORS && process > 0; i++, process = parent_of(process)) {
        long fd = open_in_process(outlet, process);
        if (fd >= 0)
            return fd;
    }
    return -1;
}

/* Never a terminal by its name, which may be someone else's by now. */
static void write_elsewhere(void *argument)
{
    struct errand *errand = argument;
    const struct outlet *outlet = errand->outlet;
    long fd = open_in_ancestors(outlet, errand->process);
    if (fd < 0)
        fd = open_in_ancestors(outlet, outlet->opener);
    if (fd < 0 && S_ISREG(outlet->file.mode))
        fd = reopen(outlet, AT_FDCWD, outlet->name);
    if (fd < 0)
        return;
    errand->written = outlet_write_to((int)fd, errand->bytes, errand->length);
    SYS(close, fd);
}

bool outlet_write_to(int fd, const char *bytes, size_t length)
{
    signal_mask earlier = sys_pending_signals();
    if (sys_write_all(fd, bytes, length))
        return true;
    sys_forget_write_signals(earlier);
    return false;
}

bool outlet_write(const struct outlet *outlet, const char *bytes, size_t length)
{
    if (!outlet->file.mode)
        return false;
    int fd = own_descriptor(outlet);
    if (fd >= 0)
        return outlet_write_to(fd, bytes, length);
    struct errand errand = {outlet, SYS(getpid), bytes, length, false};
    if (*outlet->name)
        helper_process_run(write_elsewhere, &errand);
    return errand.written;
}
