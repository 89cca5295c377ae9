/* None of the program's memory is here at first. Each page, code included, is fetched at the fault
 * that wants it and mapped at its own address. So nothing has to know the layout of our records but
 * the code that wrote them. */
#include "tools/snapshot.h"

#include "api/debugger/question.h"
#include "arch/thread_pointer.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define THREAD_LOCAL_WORDS (4 * MIB / sizeof(uintptr_t))

static size_t page_length;

/* libc's functions are of no use once the thread pointer has changed. */
static _Noreturn void leave(int status)
{
    for (;;)
        cpu_syscall(SYS_exit_group, status, 0, 0, 0, 0, 0);
}

static void transfer(long call, uintptr_t bytes, size_t length)
{
    int fd = call == SYS_read ? STDIN_FILENO : STDOUT_FILENO;
    for (long count = 0; length > 0; bytes += (size_t)count, length -= (size_t)count)
        if ((count = cpu_syscall(call, fd, (long)bytes, (long)length, 0, 0, 0)) <= 0)
            leave(EXIT_SUCCESS);
}

static void fetch_page(int signal_number, siginfo_t *fault, void *context)
{
    (void)signal_number, (void)context;
    uint64_t message[] = {align_down((uintptr_t)fault->si_addr, page_length), 0};
    if (fault->si_code != SEGV_MAPERR ||
        cpu_syscall(SYS_mmap, (long)message[0], (long)page_length,
                    PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1,
                    0) < 0)
        leave(EXIT_FAILURE);
    transfer(SYS_write, (uintptr_t)message, sizeof message);
    transfer(SYS_read, message[0], page_length);
    __builtin___clear_cache((char *)message[0], (char *)message[0] + page_length);
}

void snapshot_serve(void)
{
    static uintptr_t thread_locals[THREAD_LOCAL_WORDS] __attribute__((aligned(CACHE_LINE)));
    static char answer[MIB];
    page_length = (size_t)getpagesize();
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = fetch_page, .sa_flags = SA_SIGINFO},
              NULL);
    transfer(SYS_write, (uintptr_t)answer, 1);
    cpu_set_thread_pointer(&thread_locals[THREAD_LOCAL_WORDS / 2]);
    for (;;) {
        struct {
            __typeof__(dg_inspect_) *inspect;
            struct question question;
        } request = {0};
        transfer(SYS_read, (uintptr_t)&request, sizeof request);
        if (!request.inspect)
            leave(EXIT_FAILURE);
        uint64_t message[] = {0, request.inspect(&request.question, answer, sizeof answer)};
        transfer(SYS_write, (uintptr_t)message, sizeof message);
        transfer(SYS_write, (uintptr_t)answer, message[1]);
    }
}
