/* Programs that believe every descriptor to be theirs, or free. */
#include "support/scenario.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

enum {
    FILES = 8,
    MANY = 5000
};

static int descriptor_limit(void)
{
    return (int)sysconf(_SC_OPEN_MAX) < MANY ? (int)sysconf(_SC_OPEN_MAX) : MANY;
}

/* New stacks are unwound while the lowest numbers are files that nothing may read or write. */
static void check_files_are_left_alone(const char *freed)
{
    for (int fd = 3; fd < 3 + FILES; fd++)
        CHECK(memfd_create("own", 0) == fd && pwrite(fd, "data", 4, 0) == 4);
    churn(2000);
    for (int fd = 3; fd < 3 + FILES; fd++)
        CHECK(lseek(fd, 0, SEEK_CUR) == 0 && lseek(fd, 0, SEEK_END) == 4);
    maybe_use(freed);
}

SCENARIO(finds_none_taken)
{
    char *freed = dangling(24);
    for (int fd = 3; fd < descriptor_limit(); fd++)
        CHECK(fcntl(fd, F_GETFD) == -1 && dup(fd) == -1 && errno == EBADF);
    check_files_are_left_alone(freed);
}

#if __GLIBC_PREREQ(2, 34)
SCENARIO(closes_from_three)
{
    char *freed = dangling(24);
    closefrom(3);
    check_files_are_left_alone(freed);
}

SCENARIO(closes_a_range)
{
    char *freed = dangling(24);
    CHECK(close_range(3, ~0U, 0) == 0 && syscall(SYS_close_range, 3, ~0U, 0) == 0);
    check_files_are_left_alone(freed);
}
#endif

SCENARIO(closes_one_by_one)
{
    char *freed = dangling(24);
    for (int fd = 3; fd < descriptor_limit(); fd++)
        CHECK(close(fd) == -1 && syscall(SYS_close, fd) == -1);
    check_files_are_left_alone(freed);
}

SCENARIO(duplicates_over_every_number)
{
    char *freed = dangling(24);
    for (int fd = 3; fd < descriptor_limit(); fd++)
        CHECK(dup2(STDIN_FILENO, fd) == fd && close(fd) == 0);
    check_files_are_left_alone(freed);
}

SCENARIO(has_run_out_of_descriptors)
{
    churn(1);
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){16, 16}) == 0);
    while (dup(STDIN_FILENO) >= 0)
        churn(100);
    maybe_dangle();
}
