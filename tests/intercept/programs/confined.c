/* Programs whose seccomp filter kills them for a call that they do not need themselves. */
#include "support/refuse.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#define LOAD_NUMBER BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_##action)
#define ON(call, action) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1), RETURN(action)
#define FILTER(rules) (&(struct sock_fprog){sizeof(rules) / sizeof *(rules), rules})

static struct sock_filter only_malloc[] = {
    LOAD_NUMBER,       ON(write, ALLOW),     ON(brk, ALLOW),        ON(mmap, ALLOW),
    ON(munmap, ALLOW), ON(getrandom, ALLOW), ON(exit_group, ALLOW), RETURN(KILL_PROCESS)};

static struct sock_filter not_ours[] = {LOAD_NUMBER,
                                        ON(userfaultfd, KILL_PROCESS),
                                        ON(mremap, TRAP),
                                        ON(memfd_create, KILL_PROCESS),
                                        ON(sigaltstack, KILL_PROCESS),
                                        ON(ioctl, TRAP),
                                        ON(gettid, KILL_PROCESS),
                                        RETURN(ALLOW)};

static void enter(const struct sock_fprog *filter, unsigned flags)
{
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(flags ? syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, filter) == 0
                : prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, filter) == 0);
}

static void *work(void *unused)
{
    churn(1000);
    free(make_block(MIB));
    if (has_bug)
        CHECK(write(STDOUT_FILENO, dangling(8), 1) == 1);
    return unused;
}

SCENARIO(unconfined)
{
    work(NULL);
}

SCENARIO(with_only_what_malloc_needs)
{
    char *old = make_block(24);
    enter(FILTER(only_malloc), 0);
    drop_block(old);
    work(NULL);
}

static void replace_small_blocks(void)
{
    static char *kept[100];
    for (size_t i = 0; i < 3000; i++) {
        free(kept[i % 100]);
        kept[i % 100] = make_block(i % 300);
    }
}

SCENARIO(with_only_the_usual_flags_of_mmap)
{
    struct sock_filter rules[] = {
        LOAD_NUMBER,
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[3])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, ~(unsigned)(MAP_PRIVATE | MAP_ANONYMOUS), 0, 1),
        RETURN(KILL_PROCESS),
        RETURN(ALLOW)};
    enter(FILTER(rules), 0);
    work(NULL);
}

SCENARIO(with_brk_but_no_mmap)
{
    struct sock_filter rules[] = {LOAD_NUMBER, ON(mmap, KILL_PROCESS), ON(madvise, KILL_PROCESS),
                                  ON(mprotect, KILL_PROCESS), RETURN(ALLOW)};
    replace_small_blocks();
    enter(FILTER(rules), 0);
    replace_small_blocks();
    if (has_bug)
        CHECK(write(STDOUT_FILENO, dangling(8), 1) == 1);
}

SCENARIO(in_a_new_thread)
{
    enter(FILTER(not_ours), 0);
    run_in_thread(work, NULL);
}

static void *work_after(void *barrier)
{
    pthread_barrier_wait(barrier);
    pthread_barrier_wait(barrier);
    return work(NULL);
}

SCENARIO(in_all_threads)
{
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_t thread = start_thread(work_after, &barrier);
    pthread_barrier_wait(&barrier);
    enter(FILTER(not_ours), SECCOMP_FILTER_FLAG_TSYNC);
    pthread_barrier_wait(&barrier);
    pthread_join(thread, NULL);
}

static void *be_strict(void *block)
{
    replace_small_blocks();
    /* The kernel refuses where there is a filter already, as in a container. */
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT);
    memset(block, 0, 24);
    churn(100);
    syscall(SYS_exit, 0);
    return NULL;
}

SCENARIO(beside_a_strict_thread)
{
    run_in_thread(be_strict, make_block(24));
    work(NULL);
}

SCENARIO(after_a_filter_was_rejected)
{
    struct sock_filter endless[] = {LOAD_NUMBER};
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, FILTER(endless)) == -1);
    CHECK(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, NULL) == -1 && errno == EFAULT);
    work(NULL);
}

SCENARIO(after_exec)
{
    enter(FILTER(not_ours), 0);
    execl("/proc/self/exe", "confined", "unconfined", has_bug ? "bug" : NULL, NULL);
}

SCENARIO(environ_stays_the_programs_own)
{
    refuse(SYS_acct, ANY, EPERM);
    char **mine = calloc(1000, sizeof *mine);
    for (size_t i = 0; environ[i] && i < 999; i++)
        mine[i] = environ[i];
    environ = mine;
    CHECK(system("true") == 0 && environ == mine);
    size_t before = kib_in("/proc/self/status", "VmSize:");
    for (int i = 0; i < 40; i++)
        CHECK(pclose(popen("true", "r")) == 0 && environ == mine);
    CHECK(kib_in("/proc/self/status", "VmSize:") - before < 4 * KIB);
    pid_t child =
        vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork): it is what is tested
    if (child == 0) {
        execv("/bin/true", (char *[]){"true", NULL});
        _exit(EXIT_FAILURE);
    }
    follow(child);
    CHECK(environ == mine);
    CHECK(!has_bug || write(STDOUT_FILENO, dangling(24), 1) == 1);
}
