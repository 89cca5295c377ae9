#include "intercept/calls/requests.h"

#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/io_uring.h>
#include <linux/seccomp.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/ipc.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <time.h>

#include "base/sys.h"
#include "base/text.h"
#include "heap/heap.h"
#include "intercept/calls/vocabulary.h"

#define THREAD_NAME_SIZE 16
#define SMALLEST_DESCRIPTOR_TABLE 64
#define KERNEL_TERMIOS_SIZE 36

void request_unknown(struct checked_call *call, const uword *arguments)
{
    for (const uword *argument = &A; argument <= &F; argument++)
        PERHAPS(*argument);
}

void request_ioctl(struct checked_call *call, const uword *arguments)
{
    unsigned request = (unsigned)B;
    switch (request) {
    case FIONREAD:
    case TIOCOUTQ:
    case TIOCGPGRP:
    case TIOCGPTN:
        return OUT(C, int);
    case FIONBIO:
    case FIOASYNC:
    case TIOCSPGRP:
        return IN(C, int);
    case TIOCGWINSZ:
        return OUT(C, struct winsize);
    case TIOCSWINSZ:
        return IN(C, struct winsize);
    case TCGETS:
        return WRITES(C, KERNEL_TERMIOS_SIZE);
    case TCSETS:
    case TCSETSW:
    case TCSETSF:
        return READS(C, KERNEL_TERMIOS_SIZE);
    case SIOCGIFCONF:
        if (CAN_READ(C, struct ifconf))
            WRITES(((struct ifconf *)C)->ifc_buf, INT(((struct ifconf *)C)->ifc_len));
        return;
    case SIOCGIFFLAGS:
    case SIOCGIFADDR:
    case SIOCGIFMTU:
    case SIOCGIFHWADDR:
    case SIOCGIFINDEX:
        return OUT(C, struct ifreq);
    default:
        /* Too many drivers state the wrong size for it to be trusted. */
        if (_IOC_DIR(request) & _IOC_READ)
            WRITES(C, 1);
        else
            PERHAPS(C);
    }
}

void request_fcntl(struct checked_call *call, const uword *arguments)
{
    switch ((int)B) {
    case F_GETLK:
    case F_OFD_GETLK:
        return OUT(C, struct flock);
    case F_SETLK:
    case F_SETLKW:
    case F_OFD_SETLK:
    case F_OFD_SETLKW:
        return IN(C, struct flock);
    case F_GETOWN_EX:
        return OUT(C, struct f_owner_ex);
    case F_SETOWN_EX:
        return IN(C, struct f_owner_ex);
    default:
        PERHAPS(C);
    }
}

bool request_filter(struct checked_call *call, uword program)
{
    const struct sock_fprog *filter = (const struct sock_fprog *)program;
    return CAN_READ(program, *filter) &&
           buffer_can_read(call, (uword)filter->filter, filter->len * sizeof *filter->filter,
                           ACCESS_READ);
}

void request_prctl(struct checked_call *call, const uword *arguments)
{
    switch ((int)A) {
    case PR_SET_NAME:
        return buffer_check_string(call, B, THREAD_NAME_SIZE - 1);
    case PR_GET_NAME:
        return WRITES(B, THREAD_NAME_SIZE);
    case PR_GET_PDEATHSIG:
    case PR_GET_CHILD_SUBREAPER:
        return OUT(B, int);
    case PR_SET_SECCOMP:
        if (B == SECCOMP_MODE_FILTER)
            request_filter(call, C);
        return;
    default:
        request_unknown(call, arguments);
    }
}

/* A wake-up may rightly follow the free of its word, which it does not touch. */
void request_futex(struct checked_call *call, const uword *arguments)
{
    switch ((int)B & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET:
    case FUTEX_WAIT_REQUEUE_PI:
    case FUTEX_LOCK_PI:
        IN(A, uint32_t);
        return IN(D, struct timespec);
    case FUTEX_CMP_REQUEUE:
    case FUTEX_TRYLOCK_PI:
    case FUTEX_UNLOCK_PI:
        return IN(A, uint32_t);
    case FUTEX_WAKE_OP:
        return OUT(E, uint32_t);
    default:
        return;
    }
}

/* Addresses in the other process mean nothing here. */
void request_ptrace(struct checked_call *call, const uword *arguments)
{
    switch ((int)A) {
    case PTRACE_GETREGSET:
        return SCATTERS(D, 1);
    case PTRACE_SETREGSET:
        return GATHERS(D, 1);
    case PTRACE_GETSIGINFO:
        return OUT(D, siginfo_t);
    case PTRACE_SETSIGINFO:
        return IN(D, siginfo_t);
    case PTRACE_GETEVENTMSG:
        return OUT(D, long);
    case PTRACE_PEEKTEXT:
    case PTRACE_PEEKDATA:
    case PTRACE_POKETEXT:
    case PTRACE_POKEDATA:
        return;
    default:
        PERHAPS(D);
    }
}

/* The kernel looks at no more descriptors than the process's table has room for. */
static size_t descriptor_table_size(void)
{
    static const char label[] = "\nFDSize:\t";
    char status[512];
    const char *field = sys_read_file("/proc/thread-self/status", status, sizeof status) > 0
                            ? strstr(status, label)
                            : NULL;
    uint64_t size = SMALLEST_DESCRIPTOR_TABLE;
    if (field && (field += strlen(label)))
        text_parse_number(&field, 10, &size);
    return size;
}

void request_select(struct checked_call *call, const uword *arguments)
{
    size_t size = align_up(INT(A), 64) / 8;
    if (size > min_size(heap_room(B), min_size(heap_room(C), heap_room(D))))
        size = min_size(size, descriptor_table_size() / 8);
    WRITES(B, size);
    WRITES(C, size);
    WRITES(D, size);
    IN(E, struct timeval);
}

void request_msgrcv(struct checked_call *call, const uword *arguments)
{
    if (buffer_awaits_result(call, B, sizeof(long) + INT(C)) && (long)call->result >= 0)
        WRITES(B, sizeof(long) + call->result);
}

/* The kernel reads no more than its own masks hold. */
void request_affinity(struct checked_call *call, uword mask, size_t size)
{
    if (size > heap_room(mask)) {
        long own = SYS(sched_getaffinity, 0, sizeof(cpu_set_t), &(cpu_set_t){0});
        READS(mask, own > 0 ? min_size(size, (size_t)own) : size);
    }
}

void request_setsockopt(struct checked_call *call, const uword *arguments)
{
    /* Of most options the kernel reads an int, however much more is stated. So a block of just that
     * size is blamed only if the call faults. */
    READS(D, heap_room(D) == sizeof(int) && !call->has_faulted ? min_size(INT(E), sizeof(int))
                                                               : INT(E));
    if ((int)B == SOL_SOCKET && (int)C == SO_ATTACH_FILTER && INT(E) == sizeof(struct sock_fprog))
        request_filter(call, D);
}

void request_io_submit(struct checked_call *call, const uword *arguments)
{
    for (long i = 0; i < (long)B && CAN_READ(C + (size_t)i * sizeof(uword), uword); i++) {
        const struct iocb *job = ((const struct iocb *const *)C)[i];
        if (!CAN_READ(job, *job))
            return;
        if (job->aio_lio_opcode == IOCB_CMD_PREAD)
            WRITES(job->aio_buf, job->aio_nbytes);
        else if (job->aio_lio_opcode == IOCB_CMD_PWRITE)
            READS(job->aio_buf, job->aio_nbytes);
        else if (job->aio_lio_opcode == IOCB_CMD_PREADV)
            SCATTERS(job->aio_buf, job->aio_nbytes);
        else if (job->aio_lio_opcode == IOCB_CMD_PWRITEV)
            GATHERS(job->aio_buf, job->aio_nbytes);
    }
}

void request_io_uring_register(struct checked_call *call, const uword *arguments)
{
    if ((unsigned)B == IORING_REGISTER_BUFFERS)
        SCATTERS(C, INT(D));
    else if ((unsigned)B == IORING_REGISTER_FILES)
        READS(C, INT(D) * sizeof(int));
    else
        PERHAPS(C);
}

void request_ipc(struct checked_call *call, int command, uword buffer, size_t size)
{
    if (command == IPC_STAT)
        WRITES(buffer, size);
    else if (command == IPC_SET)
        READS(buffer, size);
    else
        PERHAPS(buffer);
}

void request_signal_stack(struct checked_call *call, uword stack)
{
    const stack_t *wanted = (const stack_t *)stack;
    if (CAN_READ(stack, stack_t) && !(wanted->ss_flags & SS_DISABLE))
        WRITES(wanted->ss_sp, wanted->ss_size);
}

void request_capabilities(struct checked_call *call, uword header, uword data, enum access access)
{
    if (!CAN_READ(header, struct __user_cap_header_struct))
        return;
    uint32_t version = ((cap_user_header_t)header)->version;
    size_t count = version == _LINUX_CAPABILITY_VERSION_3 ? _LINUX_CAPABILITY_U32S_3
                                                          : version == _LINUX_CAPABILITY_VERSION_1;
    buffer_check(call, data, count * sizeof(struct __user_cap_data_struct), access);
}

void request_file_handle(struct checked_call *call, uword handle, enum access access)
{
    /* After EOVERFLOW the size is the one that is needed, and after EFAULT it may be. */
    if (CAN_READ(handle, struct file_handle) && !call->is_over)
        buffer_check(call, handle,
                     sizeof(struct file_handle) + ((struct file_handle *)handle)->handle_bytes,
                     access);
}
