/* Programs that refuse us system calls, or lock their memory. */
#include "scenario.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

enum {
    GUARD_ADVICE = 102,
    ANY = -1
};

static void refuse(unsigned number, int third_argument, unsigned error)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (unsigned)third_argument, 0, third_argument != ANY),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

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
    refuse(SYS_madvise, GUARD_ADVICE, EINVAL);
    restart_as("unrestricted");
}

SCENARIO(guards_and_userfaultfd_refused_from_the_start)
{
    refuse(SYS_userfaultfd, ANY, ENOSYS);
    guards_refused_from_the_start();
}

SCENARIO(guards_refused_later)
{
    refuse_midway(SYS_madvise, GUARD_ADVICE, EINVAL);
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
