/* Correct uses that a careless check would report, break or change. */
#include "support/scenario.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <malloc.h>
#include <sched.h>
#include <spawn.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

static volatile size_t plenty = 1000;

SCENARIO(functions_that_stop_early)
{
    char text[KIB];
    for (size_t size = 1; size <= 300; size += size < 40 ? 1 : 130) {
        char *unterminated = make_block(size);
        unterminated[size - 1] = 'y';
        CHECK(memchr(unterminated, 'y', plenty) && strchr(unterminated, 'y'));
        CHECK(strnlen(unterminated, size) == size && strncmp(unterminated, "z", plenty) < 0);
        CHECK(strspn(unterminated, "x") == size - 1 && memccpy(text, unterminated, 'y', plenty));
        CHECK(snprintf(text, sizeof text, "%.*s", (int)size, unterminated) == (int)size);
        CHECK(strncpy(text, unterminated, size) && !strncmp(unterminated, text, size));
        CHECK(memcpy(unterminated + size, text, 0) && strtol(unterminated, NULL, 10) == 0);
        CHECK(memset(unterminated, 0, malloc_usable_size(unterminated)));
    }
}

SCENARIO(sizes_larger_than_what_arrives)
{
    static const char line[] = "sixteen letters\n";
    const size_t size = sizeof line - 1;
    char *block = make_block(size);
    int file = memfd_create("file", 0);
    CHECK(pwrite(file, line, size, 0) == (ssize_t)size);
    CHECK(read(file, block, plenty) == (ssize_t)size && read(file, block + size, plenty) == 0);
    CHECK(pread(file, block, plenty, 0) == (ssize_t)size);
    FILE *stream = fdopen(file, "r");
    rewind(stream);
    CHECK(fread(block, 2, plenty, stream) == size / 2);
    CHECK(fseek(stream, 1, SEEK_SET) == 0 && fgets(block, (int)plenty, stream));
    CHECK(snprintf(block, plenty, "%s", line + 1) == (int)size - 1);
    int ends[2];
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && write(ends[1], line, size) > 0);
    CHECK(recv(ends[0], block, plenty, 0) == (ssize_t)size);
    CHECK(getsockname(ends[0], (struct sockaddr *)block, &(socklen_t){(socklen_t)plenty}) == 0);
    CHECK(chdir("/") == 0 && getcwd(block, plenty));
}

SCENARIO(freed_pointers_that_are_not_followed)
{
    char *freed = dangling(64);
    int poller = epoll_create1(0);
    CHECK(syscall(SYS_futex, freed, FUTEX_WAKE_PRIVATE, 1) == 0);
    CHECK(epoll_ctl(poller, EPOLL_CTL_DEL, poller, (struct epoll_event *)freed) == -1);
    CHECK(ioctl(poller, FIOCLEX, freed) == 0 && fcntl(poller, F_GETFD, freed) == FD_CLOEXEC);
    CHECK(syscall(SYS_getpid, freed) == getpid());
    CHECK(snprintf(NULL, 0, "%p%.0s", (void *)freed, "") > 0);
}

SCENARIO(wild_pointers_give_efault)
{
    size_t page = (size_t)getpagesize();
    void *protected = memset(aligned_alloc(page, page), 'x', page);
    CHECK(mprotect(protected, page, PROT_NONE) == 0);
    void *const wild[] = {(void *)0x1000, protected};
    int null = open("/dev/null", O_WRONLY);
    for (size_t i = 0; i < 2; i++) {
        CHECK(open(wild[i], O_RDONLY) == -1 && errno == EFAULT);
        CHECK(writev(null, wild[i], 1) == -1 && errno == EFAULT);
        CHECK(execve("/bin/true", wild[i], environ) == -1 && errno == EFAULT);
        CHECK(execve("/bin/true", (char *[]){wild[i], NULL}, environ) == -1 && errno == EFAULT);
    }
}

SCENARIO(errno_is_kept)
{
    char *block = make_block(64);
    errno = EFAULT;
    CHECK(read(open("/dev/null", O_RDONLY), block, plenty) == 0 && errno == EFAULT);
    errno = ENOENT;
    CHECK(sprintf(block, "%m") > 0 && errno == ENOENT && strcmp(block, strerror(ENOENT)) == 0);
}

static void note_cleanup(void *has_run)
{
    *(bool *)has_run = true;
}

static void *read_for_ever(void *has_run)
{
    int ends[2];
    CHECK(pipe(ends) == 0);
    pthread_cleanup_push(note_cleanup, has_run);
    CHECK(read(ends[0], make_block(1), 1) == 1);
    pthread_cleanup_pop(false);
    return NULL;
}

SCENARIO(a_wait_can_be_cancelled)
{
    bool has_run = false;
    pthread_t thread = start_thread(read_for_ever, &has_run);
    CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0 && has_run);
}

#ifdef __x86_64__
void *old_memcpy(void *to, const void *from, size_t size);
char *old_realpath(const char *path, char *resolved);
int old_getaffinity(pid_t process, cpu_set_t *set);
__asm__(".symver old_memcpy, memcpy@GLIBC_2.2.5\n"
        ".symver old_realpath, realpath@GLIBC_2.2.5\n"
        ".symver old_getaffinity, sched_getaffinity@GLIBC_2.3.3");

SCENARIO(old_versions_keep_their_meaning)
{
    unsigned char *block = (unsigned char *)make_block(64 * KIB);
    for (size_t i = 0; i < 64 * KIB; i++)
        block[i] = (unsigned char)i;
    old_memcpy(block + 3, block, 60 * KIB);
    for (size_t i = 0; i < 60 * KIB; i++)
        CHECK(block[i + 3] == (unsigned char)i);
    CHECK(!old_realpath("/", NULL) && errno == EINVAL && realpath("/", NULL));
    cpu_set_t set;
    CHECK(old_getaffinity(0, &set) == 0 && CPU_COUNT(&set) > 0);
}
#endif
