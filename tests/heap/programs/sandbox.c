/* Programs that refuse us system calls, or lock their memory. */
#include "support/refuse.h"

#include <sys/mman.h>
#include <sys/resource.h>

/* A block that was allocated before the refusal is freed after it. */
static void refuse_midway(unsigned number, int third_argument, unsigned error)
{
    char *old = make_block(24);
    char *survivor = make_block(24);
    refuse(number, third_argument, error);
    drop_block(old);
    churn(3000);
    CHECK(read_byte(survivor) == 'x');
    pid_t child = fork();
    if (child == 0) {
        maybe_use(old);
        _exit(read_byte(survivor) != 'x');
    }
    follow(child);
}

static void restart_as(const char *scenario)
{
    execl("/proc/self/exe", "sandbox", scenario, has_bug ? "bug" : NULL, NULL);
}

SCENARIO(unrestricted)
{
    churn(1000);
    maybe_dangle();
}

SCENARIO(guards_refused_from_the_start)
{
    refuse(SYS_madvise, MADV_GUARD_INSTALL, EINVAL);
    restart_as("unrestricted");
}

SCENARIO(guards_and_userfaultfd_refused_from_the_start)
{
    refuse(SYS_userfaultfd, ANY, ENOSYS);
    guards_refused_from_the_start();
}

SCENARIO(guards_refused_later)
{
    refuse_midway(SYS_madvise, MADV_GUARD_INSTALL, EINVAL);
}

SCENARIO(madvise_refused_later)
{
    refuse_midway(SYS_madvise, ANY, EPERM);
}

SCENARIO(ioctl_refused_later)
{
    refuse_midway(SYS_ioctl, ANY, ENOSYS);
}

SCENARIO(locks_one_block)
{
    char *secret = make_block(100);
    CHECK(mlock(secret, 100) == 0);
    drop_block(secret);
    maybe_use(secret);
}

SCENARIO(may_write_no_files)
{
    /* Only the soft limit, and only for now: the report goes to a file. */
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, limit.rlim_max});
    churn(3000);
    setrlimit(RLIMIT_FSIZE, &limit);
    maybe_dangle();
}
