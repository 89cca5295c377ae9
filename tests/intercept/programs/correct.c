/* Correct uses that a careless check would report, break or change. */
#include "support/scenario.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <linux/futex.h>
#include <malloc.h>
#include <printf.h>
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

SCENARIO(unwinders_ask_whether_a_page_can_be_read)
{
    int ends[2];
    CHECK(pipe(ends) == 0);
    uintptr_t page = (uintptr_t)malloc(900) & -(uintptr_t)getpagesize();
    CHECK(syscall(SYS_write, ends[1], page, 1) == 1);
    CHECK(syscall(SYS_rt_sigprocmask, -1, page, NULL, sizeof(uint64_t)) == -1 && errno == EINVAL);
}

SCENARIO(select_reads_only_the_descriptors_that_there_are)
{
    fd_set *set = calloc(1, sizeof *set);
    FD_SET(STDOUT_FILENO, set);
    CHECK(select(4096, NULL, set, NULL, NULL) == 1);
}

SCENARIO(more_room_is_offered_than_is_filled)
{
    int ends[2];
    struct iovec piece = {malloc(3), 1000};
    CHECK(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) == 0);
    CHECK(write(ends[1], "abc", 3) == 3 && readv(ends[0], &piece, 1) == 3);
    struct mmsghdr message = {
        .msg_hdr = {
            .msg_iov = &piece, .msg_iovlen = 1, .msg_control = malloc(1), .msg_controllen = 99}};
    CHECK(write(ends[1], "abc", 3) == 3 && recvmsg(ends[0], &message.msg_hdr, 0) == 3);
    CHECK(write(ends[1], "abc", 3) == 3 && recvmmsg(ends[0], &message, 1, 0, NULL) == 1);

    int events = epoll_create1(0);
    CHECK(epoll_ctl(events, EPOLL_CTL_ADD, ends[1], &(struct epoll_event){.events = EPOLLOUT}) ==
          0);
    CHECK(epoll_wait(events, (struct epoll_event *)make_block(sizeof(struct epoll_event)), 64, 0) ==
          1);
    int groups = getgroups(0, NULL);
    CHECK(getgroups(groups + 9, malloc(1 + (size_t)groups * sizeof(gid_t))) == groups);

    cpu_set_t *mask = malloc(sizeof *mask);
    CHECK(syscall(SYS_sched_getaffinity, 0, 2 * sizeof *mask, mask) > 0);
    CHECK(syscall(SYS_sched_setaffinity, 0, 2 * sizeof *mask, mask) == 0);
    CHECK(setsockopt(ends[0], SOL_SOCKET, SO_KEEPALIVE, calloc(1, sizeof(int)), sizeof(long)) == 0);
}

static int conversions;

static int convert(FILE *to, const struct printf_info *info UNUSED,
                   const void *const *values UNUSED)
{
    return fprintf(to, "%d", ++conversions);
}

static int takes_a_pointer(const struct printf_info *info UNUSED, size_t count, int *types,
                           int *sizes UNUSED)
{
    if (count > 0)
        *types = PA_POINTER;
    return 1;
}

SCENARIO(own_conversions_run_once_and_mean_what_they_say)
{
    char *text = malloc(20);
    CHECK(register_printf_specifier('S', convert, takes_a_pointer) == 0);
    CHECK(sprintf(text, "%S", (wchar_t *)make_block(4)) == 1 && strcmp(text, "1") == 0);
    CHECK(snprintf(text, 1000, "%S", (wchar_t *)make_block(4)) == 1 && conversions == 2);
}

SCENARIO(aligned_alloc_accepts_what_this_glibc_does)
{
    bool is_strict = strverscmp(gnu_get_libc_version(), "2.38") >= 0;
    volatile size_t odd = 24;
    CHECK((aligned_alloc(odd, 48) == NULL) == is_strict);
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
