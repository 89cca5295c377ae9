#include "intercept/calls/descriptors.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/calls/kernel.h"
#include "intercept/client.h"
#include "intercept/export.h"
#include "pages/uffd.h"
#include "report/sink.h"

#include <errno.h>
#include <fcntl.h>
#include <paths.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

DECLARE_GLIBC(close);
DECLARE_GLIBC(closefrom);
DECLARE_GLIBC(dup);
DECLARE_GLIBC(dup2);
DECLARE_GLIBC(dup3);
DECLARE_GLIBC(fclose);
DECLARE_GLIBC(fcntl);
DECLARE_GLIBC(freopen);

static int bad_descriptor(void)
{
    errno = EBADF;
    return -1;
}

static void discard_stderr(void)
{
    if (!*settings()->log_path && !sink()->logs_every_end)
        notice_stderr_discarded();
}

static void lose_stderr(void)
{
    if (heap_is_borrowed())
        return;
    discard_stderr();
    notice_stderr_closed();
}

static int note_duplicate(int fd)
{
    if (fd == STDERR_FILENO && !heap_is_borrowed())
        notice_stderr_replaced();
    return fd;
}

bool descriptors_may_close(int fd)
{
    if (fd == STDERR_FILENO)
        lose_stderr();
    return !uffd_is_ours(fd);
}

void descriptors_vacate(int fd, int source)
{
    if (fd == STDERR_FILENO && !heap_is_borrowed() && notice_leads_nowhere(source))
        discard_stderr();
    note_duplicate(fd);
    if (uffd_is_ours(fd))
        heap_move_descriptor();
}

void descriptors_replaced(int fd)
{
    if ((fd == STDOUT_FILENO || fd == STDERR_FILENO) && !heap_is_borrowed())
        notice_streams_changed();
}

static long close_all_but_ours(unsigned first, unsigned last, int flags)
{
    unsigned ours = (unsigned)uffd_descriptor();
    if (ours < first || ours > last || !uffd_is_ours((int)ours))
        return SYS_AS_PROGRAM(close_range, first, last, flags);
    long result = ours > first ? SYS_AS_PROGRAM(close_range, first, ours - 1, flags) : 0;
    return result == 0 && ours < last ? SYS_AS_PROGRAM(close_range, ours + 1, last, flags) : result;
}

long descriptors_close_range(unsigned first, unsigned last, int flags)
{
    if (first <= STDERR_FILENO && last >= STDERR_FILENO && !((unsigned)flags & CLOSE_RANGE_CLOEXEC))
        lose_stderr();
    long result = close_all_but_ours(first, last, flags);
    if (first <= STDERR_FILENO)
        descriptors_replaced(STDERR_FILENO);
    return result;
}

EXPORT int close(int fd)
{
    int result = descriptors_may_close(fd) ? GLIBC(close)(fd) : bad_descriptor();
    descriptors_replaced(fd);
    return result;
}

EXPORT int close_range(unsigned first, unsigned last, int flags)
{
    long result = descriptors_close_range(first, last, flags);
    if (result < 0)
        errno = (int)-result;
    return result < 0 ? -1 : 0;
}

EXPORT void closefrom(int first)
{
    first = first < 0 ? 0 : first;
    if (descriptors_close_range((unsigned)first, ~0U, 0) == 0)
        return;
    /* A sandbox may forbid close_range. libc has another way, which cannot skip ours. */
    for (int ours = uffd_descriptor(); first <= ours; first++)
        if (!uffd_is_ours(first))
            SYS_AS_PROGRAM(close, first);
    if (GLIBC(closefrom))
        GLIBC(closefrom)(first);
    else
        for (rlim_t fd = (rlim_t)first, end = sys_soft_limit(RLIMIT_NOFILE); fd < end; fd++)
            if (!uffd_is_ours((int)fd))
                SYS_AS_PROGRAM(close, fd);
}

EXPORT int fclose(FILE *stream)
{
    /* Not fileno, which sets errno for a stream in memory. */
    int fd = stream->_fileno;
    if (fd == STDERR_FILENO)
        lose_stderr();
    int result = GLIBC(fclose)(stream);
    descriptors_replaced(fd);
    return result;
}

EXPORT FILE *freopen(const char *path, const char *mode, FILE *stream)
{
    CHECK_SYSTEM_CALL(openat, AT_FDCWD, path);
    if (stream->_fileno == STDERR_FILENO && path && strcmp(path, _PATH_DEVNULL) == 0)
        discard_stderr();
    int fd = note_duplicate(stream->_fileno);
    FILE *result = GLIBC(freopen)(path, mode, stream);
    descriptors_replaced(fd);
    return result;
}

EXPORT int dup(int fd)
{
    int result = uffd_is_ours(fd) ? bad_descriptor() : note_duplicate(GLIBC(dup)(fd));
    open_files_note(__func__, result);
    return result;
}

EXPORT int dup2(int fd, int target)
{
    if (uffd_is_ours(fd))
        return bad_descriptor();
    descriptors_vacate(target, fd);
    int result = GLIBC(dup2)(fd, target);
    open_files_note(__func__, result);
    descriptors_replaced(result);
    return result;
}

EXPORT int dup3(int fd, int target, int flags)
{
    if (uffd_is_ours(fd))
        return bad_descriptor();
    descriptors_vacate(target, fd);
    int result = GLIBC(dup3)(fd, target, flags);
    open_files_note(__func__, result);
    descriptors_replaced(result);
    return result;
}

/* libc's own would end the parent and replace standard error behind our wrappers. */
EXPORT int daemon(int keeps_directory, int keeps_streams)
{
    pid_t child = fork();
    if (child < 0)
        return -1;
    if (child > 0)
        _exit(EXIT_SUCCESS);
    SYS_AS_PROGRAM(setsid);
    if (!keeps_directory)
        SYS_AS_PROGRAM(chdir, "/");
    if (keeps_streams)
        return 0;
    int null = (int)SYS_AS_PROGRAM(openat, AT_FDCWD, _PATH_DEVNULL, O_RDWR);
    if (null < 0) {
        errno = -null;
        return -1;
    }
    bool is_device = notice_leads_nowhere(null);
    for (int fd = STDIN_FILENO; is_device && fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    if (null > STDERR_FILENO || !is_device)
        close(null);
    if (!is_device)
        errno = ENODEV;
    return is_device ? 0 : -1;
}

EXPORT int fcntl(int fd, int command, ...)
{
    va_list more;
    va_start(more, command);
    uintptr_t argument = va_arg(more, uintptr_t);
    va_end(more);
    if (uffd_is_ours(fd))
        return bad_descriptor();
    if ((command == F_DUPFD || command == F_DUPFD_CLOEXEC) && uffd_is_ours((int)argument))
        heap_move_descriptor();
    uword arguments[] = {(uword)fd, (uword)command, argument, 0, 0, 0};
    return (int)kernel_call_checked(__func__, SYS_fcntl, (any_function *)GLIBC(fcntl), arguments);
}

EXPORT_ALIAS(fcntl64, fcntl);
EXPORT_ALIAS(__fcntl, fcntl);
EXPORT_ALIAS(freopen64, freopen);
