/* The calls whose buffers and paths are checked. */
#include "preload/calls/buffers.h"
#include "preload/next_symbol.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define READS(buffer, size) buffer_check(&call, (uintptr_t)(buffer), size, ACCESS_READ)
#define WRITES(buffer, size) buffer_check(&call, (uintptr_t)(buffer), size, ACCESS_WRITE)
#define PATH(path) READS(path, 1)
#define READS_VECTOR buffer_check_vector(&call, vector, count, ACCESS_READ)
#define WRITES_VECTOR buffer_check_vector(&call, vector, count, ACCESS_WRITE)

/* Checks before the call, and again after EFAULT: another thread may have freed the buffer while
 * this one waited. After a success, that thread may have had every right to. */
#define CHECKED_BODY(type, name, shown, failure, arguments, ...)                                   \
    struct system_call call = {#shown, CALLER_FRAME(), false};                                     \
    __VA_ARGS__;                                                                                   \
    type result = NEXT(name) arguments;                                                            \
    if (result == (failure) && errno == EFAULT) {                                                  \
        __VA_ARGS__;                                                                               \
    }                                                                                              \
    return result

#define CHECKED_AS(type, name, shown, failure, parameters, arguments, ...)                         \
    EXPORT type name parameters;                                                                   \
    DECLARE_NEXT(name);                                                                            \
    EXPORT type name parameters                                                                    \
    {                                                                                              \
        CHECKED_BODY(type, name, shown, failure, arguments, __VA_ARGS__);                          \
    }

#define CHECKED(type, name, ...) CHECKED_AS(type, name, name, -1, __VA_ARGS__)

/* What _FORTIFY_SOURCE turns a call into. */
#define FORTIFIED(type, name, suffix, ...) CHECKED_AS(type, __##name##suffix, name, -1, __VA_ARGS__)

// clang-format off
// NOLINTBEGIN(bugprone-reserved-identifier,readability-redundant-declaration): glibc's names
CHECKED(ssize_t, read, (int fd, void *buffer, size_t size),
        (fd, buffer, size), WRITES(buffer, size))
FORTIFIED(ssize_t, read, _chk, (int fd, void *buffer, size_t size, size_t room),
        (fd, buffer, size, room), WRITES(buffer, size))
CHECKED(ssize_t, pread, (int fd, void *buffer, size_t size, off_t at),
        (fd, buffer, size, at), WRITES(buffer, size))
FORTIFIED(ssize_t, pread, _chk, (int fd, void *buffer, size_t size, off_t at, size_t room),
        (fd, buffer, size, at, room), WRITES(buffer, size))
CHECKED(ssize_t, readv, (int fd, const struct iovec *vector, int count),
        (fd, vector, count), WRITES_VECTOR)
CHECKED(ssize_t, preadv, (int fd, const struct iovec *vector, int count, off_t at),
        (fd, vector, count, at), WRITES_VECTOR)
CHECKED(ssize_t, preadv2, (int fd, const struct iovec *vector, int count, off_t at, int flags),
        (fd, vector, count, at, flags), WRITES_VECTOR)

CHECKED(ssize_t, write, (int fd, const void *buffer, size_t size),
        (fd, buffer, size), READS(buffer, size))
CHECKED(ssize_t, pwrite, (int fd, const void *buffer, size_t size, off_t at),
        (fd, buffer, size, at), READS(buffer, size))
CHECKED(ssize_t, writev, (int fd, const struct iovec *vector, int count),
        (fd, vector, count), READS_VECTOR)
CHECKED(ssize_t, pwritev, (int fd, const struct iovec *vector, int count, off_t at),
        (fd, vector, count, at), READS_VECTOR)
CHECKED(ssize_t, pwritev2, (int fd, const struct iovec *vector, int count, off_t at, int flags),
        (fd, vector, count, at, flags), READS_VECTOR)

CHECKED(ssize_t, recv, (int fd, void *buffer, size_t size, int flags),
        (fd, buffer, size, flags), WRITES(buffer, size))
FORTIFIED(ssize_t, recv, _chk, (int fd, void *buffer, size_t size, size_t room, int flags),
        (fd, buffer, size, room, flags), WRITES(buffer, size))
CHECKED(ssize_t, recvfrom,
        (int fd, void *buffer, size_t size, int flags, __SOCKADDR_ARG from, socklen_t *length),
        (fd, buffer, size, flags, from, length),
        WRITES(buffer, size), WRITES(from.__sockaddr__, 1))
FORTIFIED(ssize_t, recvfrom, _chk,
        (int fd, void *buffer, size_t size, size_t room, int flags, struct sockaddr *from,
         socklen_t *length),
        (fd, buffer, size, room, flags, from, length), WRITES(buffer, size), WRITES(from, 1))
CHECKED(ssize_t, recvmsg, (int fd, struct msghdr *message, int flags),
        (fd, message, flags), buffer_check_message(&call, message, ACCESS_WRITE))
CHECKED(int, recvmmsg,
        (int fd, struct mmsghdr *messages, unsigned count, int flags, struct timespec *timeout),
        (fd, messages, count, flags, timeout),
        buffer_check_messages(&call, messages, count, ACCESS_WRITE))

CHECKED(ssize_t, send, (int fd, const void *buffer, size_t size, int flags),
        (fd, buffer, size, flags), READS(buffer, size))
CHECKED(ssize_t, sendto,
        (int fd, const void *buffer, size_t size, int flags, __CONST_SOCKADDR_ARG to,
         socklen_t length),
        (fd, buffer, size, flags, to, length), READS(buffer, size), READS(to.__sockaddr__, length))
CHECKED(ssize_t, sendmsg, (int fd, const struct msghdr *message, int flags),
        (fd, message, flags), buffer_check_message(&call, message, ACCESS_READ))
CHECKED(int, sendmmsg, (int fd, struct mmsghdr *messages, unsigned count, int flags),
        (fd, messages, count, flags), buffer_check_messages(&call, messages, count, ACCESS_READ))

CHECKED(int, stat, (const char *path, struct stat *status),
        (path, status), PATH(path), WRITES(status, sizeof *status))
CHECKED(int, lstat, (const char *path, struct stat *status),
        (path, status), PATH(path), WRITES(status, sizeof *status))
CHECKED(int, fstat, (int fd, struct stat *status),
        (fd, status), WRITES(status, sizeof *status))
CHECKED(int, fstatat, (int fd, const char *path, struct stat *status, int flags),
        (fd, path, status, flags), PATH(path), WRITES(status, sizeof *status))
CHECKED(int, statx, (int fd, const char *path, int flags, unsigned mask, struct statx *status),
        (fd, path, flags, mask, status), PATH(path), WRITES(status, sizeof *status))

/* What binaries built before glibc 2.33 call for stat. */
CHECKED_AS(int, __xstat, stat, -1, (int version, const char *path, struct stat *status),
        (version, path, status), PATH(path), WRITES(status, sizeof *status))
CHECKED_AS(int, __lxstat, lstat, -1, (int version, const char *path, struct stat *status),
        (version, path, status), PATH(path), WRITES(status, sizeof *status))

FORTIFIED(int, open, _2, (const char *path, int flags), (path, flags), PATH(path))
FORTIFIED(int, openat, _2, (int fd, const char *path, int flags), (fd, path, flags), PATH(path))
CHECKED(int, creat, (const char *path, mode_t mode), (path, mode), PATH(path))
CHECKED(int, access, (const char *path, int mode), (path, mode), PATH(path))
CHECKED(int, chdir, (const char *path), (path), PATH(path))
CHECKED(int, mkdir, (const char *path, mode_t mode), (path, mode), PATH(path))
CHECKED(int, rmdir, (const char *path), (path), PATH(path))
CHECKED(int, unlink, (const char *path), (path), PATH(path))
CHECKED(int, rename, (const char *from, const char *to), (from, to), PATH(from), PATH(to))
CHECKED(ssize_t, readlink, (const char *path, char *buffer, size_t size),
        (path, buffer, size), PATH(path), WRITES(buffer, size))

/* stdio hands paths and long buffers straight to the kernel. */
CHECKED_AS(FILE *, fopen, fopen, NULL, (const char *path, const char *mode),
        (path, mode), PATH(path))
// NOLINTEND(bugprone-reserved-identifier,readability-redundant-declaration)
// clang-format on

DECLARE_NEXT(fread);
DECLARE_NEXT(fwrite);

/* These are called far too often to look first. */
EXPORT size_t fread(void *buffer, size_t size, size_t count, FILE *stream)
{
    size_t done = NEXT(fread)(buffer, size, count, stream);
    if (done < count && errno == EFAULT)
        buffer_check(&(struct system_call){"fread", CALLER_FRAME(), false}, (uintptr_t)buffer, size,
                     ACCESS_WRITE);
    return done;
}

EXPORT size_t fwrite(const void *buffer, size_t size, size_t count, FILE *stream)
{
    size_t done = NEXT(fwrite)(buffer, size, count, stream);
    if (done < count && errno == EFAULT)
        buffer_check(&(struct system_call){"fwrite", CALLER_FRAME(), false}, (uintptr_t)buffer,
                     size, ACCESS_READ);
    return done;
}

DECLARE_NEXT(open);
DECLARE_NEXT(openat);

#define TAKE_MODE(mode, flags)                                                                     \
    va_list more;                                                                                  \
    va_start(more, flags);                                                                         \
    mode_t mode = va_arg(more, mode_t); /* NOLINT(bugprone-macro-parentheses) */                   \
    va_end(more)

EXPORT int open(const char *path, int flags, ...)
{
    TAKE_MODE(mode, flags);
    CHECKED_BODY(int, open, open, -1, (path, flags, mode), PATH(path));
}

EXPORT int openat(int fd, const char *path, int flags, ...)
{
    TAKE_MODE(mode, flags);
    CHECKED_BODY(int, openat, openat, -1, (fd, path, flags, mode), PATH(path));
}

/* On a 64-bit system the large-file functions are the same ones. */
EXPORT_ALIAS(pread64, pread);
EXPORT_ALIAS(__pread64_chk, __pread_chk);
EXPORT_ALIAS(preadv64, preadv);
EXPORT_ALIAS(preadv64v2, preadv2);
EXPORT_ALIAS(pwrite64, pwrite);
EXPORT_ALIAS(pwritev64, pwritev);
EXPORT_ALIAS(pwritev64v2, pwritev2);
EXPORT_ALIAS(stat64, stat);
EXPORT_ALIAS(lstat64, lstat);
EXPORT_ALIAS(fstat64, fstat);
EXPORT_ALIAS(fstatat64, fstatat);
EXPORT_ALIAS(__xstat64, __xstat);
EXPORT_ALIAS(__lxstat64, __lxstat);
EXPORT_ALIAS(open64, open);
EXPORT_ALIAS(openat64, openat);
EXPORT_ALIAS(__open64_2, __open_2);
EXPORT_ALIAS(__openat64_2, __openat_2);
EXPORT_ALIAS(creat64, creat);
EXPORT_ALIAS(fopen64, fopen);
