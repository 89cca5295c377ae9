/* The runtime's own string functions against libc's, and its filter against the kernel's. */
#include "base/filter.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define OWN(name) __typeof__(name) own_##name __asm__("__wrap_" #name)
OWN(memcmp);
OWN(memmove);
OWN(memset);
OWN(strchr);
OWN(strcmp);
OWN(strcspn);
OWN(strrchr);
OWN(strspn);
OWN(strstr);

static unsigned seed = 1;

static unsigned below(unsigned limit)
{
    return (unsigned)rand_r(&seed) % limit;
}

static int sign(int value)
{
    return (value > 0) - (value < 0);
}

Test(own_strings, move_and_fill_as_libc_does)
{
    unsigned char ours[600];
    unsigned char theirs[sizeof ours];
    for (unsigned turn = 0; turn < 5000; turn++) {
        for (size_t i = 0; i < sizeof ours; i++)
            ours[i] = theirs[i] = (unsigned char)(i * 7 + turn);
        size_t size = turn % 300;
        size_t from = 100 + below(100);
        size_t to = from - 70 + below(140);
        cr_assert_eq(own_memmove(ours + to, ours + from, size), ours + to);
        memmove(theirs + to, theirs + from, size);
        cr_assert_arr_eq(ours, theirs, sizeof ours);
        own_memset(ours + from, (int)turn, size);
        cr_assert_eq(sign(own_memcmp(ours, theirs, size + to)),
                     sign(memcmp(ours, theirs, size + to)));
        memset(theirs + from, (int)turn, size);
        cr_assert_arr_eq(ours, theirs, sizeof ours);
    }
}

Test(own_strings, search_as_libc_does)
{
    for (unsigned turn = 0; turn < 5000; turn++) {
        char a[12] = "";
        char b[4] = "";
        for (size_t i = 0; i < sizeof a - 1; i++)
            b[i % 3] = "ab\xf0"[below(4)], a[i] = "aabb\xf0\xf0"[below(7)];
        cr_assert(own_strchr(a, *b) == strchr(a, *b) && own_strrchr(a, *b) == strrchr(a, *b));
        cr_assert(own_strspn(a, b) == strspn(a, b) && own_strcspn(a, b) == strcspn(a, b));
        cr_assert(own_strstr(a, b) == strstr(a, b) && sign(own_strcmp(a, b)) == sign(strcmp(a, b)));
    }
}

static struct sock_filter random_step(unsigned steps_left)
{
    static const uint16_t operations[] = {BPF_ADD, BPF_SUB, BPF_MUL, BPF_OR, BPF_AND, BPF_XOR};
    static const uint16_t tests[] = {BPF_JEQ, BPF_JGT, BPF_JGE, BPF_JSET};
    static const uint16_t others[] = {BPF_ALU | BPF_LSH, BPF_ALU | BPF_RSH,  BPF_ALU | BPF_DIV,
                                      BPF_ALU | BPF_NEG, BPF_LD | BPF_MEM,   BPF_LDX | BPF_MEM,
                                      BPF_LD | BPF_LEN,  BPF_LDX | BPF_IMM,  BPF_ST,
                                      BPF_STX,           BPF_MISC | BPF_TAX, BPF_MISC | BPF_TXA};
    uint16_t source = below(2) ? BPF_X : BPF_K;
    switch (below(4)) {
    case 0:
        return (struct sock_filter)BPF_STMT(BPF_ALU | operations[below(6)] | source, below(99));
    case 1:
        return (struct sock_filter)BPF_JUMP(BPF_JMP | tests[below(4)] | source, below(9),
                                            below(2) % steps_left, below(3) % steps_left);
    default:
        return (struct sock_filter)BPF_STMT(others[below(12)], 1);
    }
}

Test(filter, agrees_with_the_kernel)
{
    enum {
        HEAD = 5,
        BODY = 12,
        LENGTH = HEAD + BODY + 4
    };
    for (unsigned turn = 0; turn < 100; turn++) {
        struct sock_filter program[LENGTH] = {
            BPF_STMT(BPF_LD | BPF_ABS, offsetof(struct seccomp_data, nr)),
            BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_getppid, 1, 0),
            BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
            BPF_STMT(BPF_LD | BPF_ABS, offsetof(struct seccomp_data, args[1])),
            BPF_STMT(BPF_ST, 1),
            [HEAD + BODY] = BPF_STMT(BPF_ALU | BPF_AND, 0x7f),
            BPF_STMT(BPF_ALU | BPF_ADD, 1),
            BPF_STMT(BPF_ALU | BPF_OR, SECCOMP_RET_ERRNO),
            BPF_STMT(BPF_RET | BPF_A, 0)};
        for (unsigned i = 0; i < BODY; i++)
            program[HEAD + i] = random_step(BODY - i);
        struct seccomp_data call = {.nr = SYS_getppid, .args = {0, below(1000)}};
        pid_t child = fork();
        if (child == 0) {
            if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
                prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){LENGTH, program}))
                _exit(0);
            _exit(syscall(SYS_getppid, 0, call.args[1]) == -1 ? errno : 0);
        }
        int status = 0;
        cr_assert_eq(waitpid(child, &status, 0), child);
        cr_assert_eq(filter_run(program, LENGTH, &call), SECCOMP_RET_ERRNO | WEXITSTATUS(status),
                     "turn %u", turn);
    }
}
