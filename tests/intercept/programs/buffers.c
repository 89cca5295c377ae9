/* Each scenario is named after the call that it gives a buffer, which with "bug" is freed. */
#include "support/scenario.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>

enum {
    SIZE = 256
};

static int file, connection;
static char *buffer;
static struct iovec pieces[2];
static struct mmsghdr message = {.msg_hdr = {.msg_iov = pieces, .msg_iovlen = 2}};

static void prepare(void)
{
    static char sound[4 * SIZE];
    int ends[2];
    file = memfd_create("file", 0);
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    CHECK(pwrite(file, sound, sizeof sound, 0) > 0 && write(ends[1], sound, sizeof sound) > 0);
    connection = ends[0];
    buffer = memcpy(make_block(SIZE), "/", sizeof "/");
    /* With a sound piece first, the kernel would just return a short count. */
    pieces[0] = (struct iovec){sound, SIZE};
    pieces[1] = (struct iovec){buffer, SIZE};
    if (has_bug)
        drop_block(buffer);
}

#define CALL(name, ...)                                                                            \
    SCENARIO(in_##name)                                                                            \
    {                                                                                              \
        prepare();                                                                                 \
        CHECK((long)name(__VA_ARGS__) >= 0);                                                       \
    }

static struct stat status;

static FILE *unbuffered_sink(void)
{
    FILE *sink = fopen("/dev/null", "w");
    CHECK(sink && setvbuf(sink, NULL, _IONBF, 0) == 0);
    return sink;
}

CALL(fwrite, buffer, 1, SIZE, unbuffered_sink())
CALL(read, file, buffer, SIZE)
CALL(pread, file, buffer, SIZE, 0)
CALL(readv, file, pieces, 2)
CALL(preadv, file, pieces, 2, 0)
CALL(preadv2, file, pieces, 2, 0, 0)
CALL(write, file, buffer, SIZE)
CALL(pwrite, file, buffer, SIZE, 0)
CALL(writev, file, pieces, 2)
CALL(pwritev, file, pieces, 2, 0)
CALL(pwritev2, file, pieces, 2, 0, 0)
CALL(recv, connection, buffer, SIZE, 0)
CALL(recvfrom, connection, buffer, SIZE, 0, NULL, NULL)
CALL(recvmsg, connection, &message.msg_hdr, 0)
CALL(recvmmsg, connection, &message, 1, 0, NULL)
CALL(send, connection, buffer, SIZE, 0)
CALL(sendto, connection, buffer, SIZE, 0, NULL, 0)
CALL(sendmsg, connection, &message.msg_hdr, 0)
CALL(sendmmsg, connection, &message, 1, 0)
CALL(open, buffer, O_RDONLY)
CALL(open64, buffer, O_RDONLY)
CALL(openat, AT_FDCWD, buffer, O_RDONLY)
CALL(fopen, buffer, "r")
CALL(stat, buffer, &status)
CALL(lstat, buffer, &status)
CALL(fstatat, AT_FDCWD, buffer, &status, 0)
CALL(fstat, file, (struct stat *)buffer)
CALL(access, buffer, F_OK)

SCENARIO(wild_and_empty_buffers_are_not_ours)
{
    prepare();
    void *volatile wild = (void *)0x1000;
    CHECK(write(file, wild, 1) == -1 && errno == EFAULT);
    CHECK(writev(file, wild, 1) == -1 && sendmsg(connection, wild, 0) == -1 && errno == EFAULT);
    CHECK(write(file, dangling(8), 0) == 0);
    maybe_dangle();
}
