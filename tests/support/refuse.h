/* Seccomp filters that single out one system call. */
#ifndef DANGLE_TESTS_SUPPORT_REFUSE_H
#define DANGLE_TESTS_SUPPORT_REFUSE_H

#include "support/scenario.h"

#include "arch/cpu.h"
#include "base/compat.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>

enum {
    ANY = -1
};

static inline void install_filter(unsigned number, int third_argument, unsigned verdict,
                                  bool is_unseen)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (unsigned)third_argument, 0, third_argument != ANY),
        BPF_STMT(BPF_RET | BPF_K, verdict),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK((is_unseen ? cpu_syscall(SYS_prctl, PR_SET_SECCOMP, SECCOMP_MODE_FILTER, (long)&program,
                                   0, 0, 0)
                     : prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)) == 0);
}

static inline void refuse(unsigned number, int third_argument, unsigned error)
{
    install_filter(number, third_argument, SECCOMP_RET_ERRNO | error, false);
}

#endif
