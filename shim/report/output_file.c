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

struct write_request {
    const struct output_file *output;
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

bool output_file_note(struct output_file *output, int fd)
{
    output->opener = SYS(getpid);
    name_descriptor(fd, output->name);
    return held_file_note(&output->file, fd);
}

static bool has_name(const struct output_file *output, const char *name)
{
    size_t length = strlen(output->name);
    return strncmp(name, output->name, length) == 0 &&
           (!name[length] || strcmp(name + length, DELETED) == 0);
}

/* The inode of a file that was deleted may now be one of the program's own. */
static bool leads_to(const struct output_file *output, int fd)
{
    char name[PATH_MAX];
    return held_file_is(&output->file, fd) && (SYS(fcntl, fd, F_GETFL) & O_ACCMODE) != O_RDONLY &&
           (!S_ISREG(output->file.mode) || (name_descriptor(fd, name) && has_name(output, name)));
}

static int own_descriptor(const struct output_file *output)
{
    int copy = held_file_copy(&output->file);
    for (int fd = 0; copy < 0 && fd < HELD_FILE_CEILING; fd++)
        if (leads_to(output, fd))
            return fd;
    return copy;
}

static long checked(const struct output_file *output, long fd)
{
    if (fd < 0 || leads_to(output, (int)fd))
        return fd;
    SYS(close, fd);
    return -1;
}

/* Through /proc, this gives the writing end of a pipe even if the link is to its reading end. */
static long reopen(const struct output_file *output, long directory, const char *path)
{
    int flags = O_WRONLY | O_APPEND | O_NOCTTY | O_CLOEXEC;
    long fd = checked(output, SYS(openat, directory, path, flags | O_NONBLOCK));
    if (fd >= 0)
        SYS(fcntl, fd, F_SETFL, flags);
    return fd;
}

/* A socket cannot be opened again, and a file that is would not share its position. */
static long borrow(const struct output_file *output, long process, const char *digits)
{
    uint64_t number = 0;
    if ((!S_ISREG(output->file.mode) && !S_ISSOCK(output->file.mode)) ||
        !text_parse_number(&digits, 10, &number))
        return -1;
    long handle = SYS(pidfd_open, process, 0);
    if (handle < 0)
        return -1;
    long fd = SYS(pidfd_getfd, handle, number, 0);
    SYS(close, handle);
    return checked(output, fd);
}

static long open_entry(const struct output_file *output, long process, long directory,
                       const char *entry)
{
    char name[PATH_MAX];
    if (!read_link(directory, entry, name) || !has_name(output, name))
        return -1;
    long fd = borrow(output, process, entry);
    return fd >= 0 ? fd : reopen(output, directory, entry);
}

static long open_in_process(const struct output_file *output, long process)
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
            fd = open_entry(output, process, directory, entry->d_name);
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

static long open_in_ancestors(const struct output_file *output, long process)
{
    for (unsigned i = 0; i < MOST_ANCESTORS && process > 0; i++, process = parent_of(process)) {
        long fd = open_in_process(output, process);
        if (fd >= 0)
            return fd;
    }
    return -1;
}

/* Never a terminal by its name, which may be someone else's by now. */
static void write_elsewhere(void *argument)
{
    struct write_request *request = argument;
    const struct output_file *output = request->output;
    long fd = open_in_ancestors(output, request->process);
    if (fd < 0)
        fd = open_in_ancestors(output, output->opener);
    if (fd < 0 && S_ISREG(output->file.mode))
        fd = reopen(output, AT_FDCWD, output->name);
    if (fd < 0)
        return;
    request->written = output_file_write_to((int)fd, request->bytes, request->length);
    SYS(close, fd);
}

bool output_file_write_to(int fd, const char *bytes, size_t length)
{
    signal_mask earlier = sys_pending_signals();
    if (sys_write_all(fd, bytes, length))
        return true;
    sys_forget_write_signals(earlier);
    return false;
}

bool output_file_write(const struct output_file *output, const char *bytes, size_t length)
{
    if (!output->file.mode)
        return false;
    int fd = own_descriptor(output);
    if (fd >= 0)
        return output_file_write_to(fd, bytes, length);
    struct write_request request = {output, SYS(getpid), bytes, length, false};
    if (*output->name)
        helper_process_run(write_elsewhere, &request);
    return request.written;
}
