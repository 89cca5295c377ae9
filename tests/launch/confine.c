/* Runs a command as a container does by default before Linux 6.15: with no userfaultfd, ptrace or
 * guard regions. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define ADVICE_GUARD_INSTALL 102
#define FETCH(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define FAIL_IF(value, error)                                                                      \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1),                                              \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (error))
#define ALLOW BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

int main(int argc, char **argv)
{
    struct sock_filter steps[] = {FETCH(nr),
                                  FAIL_IF(SYS_userfaultfd, EPERM),
                                  FAIL_IF(SYS_ptrace, EPERM),
                                  FAIL_IF(SYS_process_vm_readv, EPERM),
                                  FAIL_IF(SYS_unshare, EPERM),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_madvise, 1, 0),
                                  ALLOW,
                                  FETCH(args[2]),
                                  FAIL_IF(ADVICE_GUARD_INSTALL, EINVAL),
                                  ALLOW};
    struct sock_fprog filter = {sizeof steps / sizeof *steps, steps};
    if (argc > 1 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0)
        execv(argv[1], argv + 1);
    perror("confine");
    return 1;
}
