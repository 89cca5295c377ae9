/* What glibc 2.31 and its kernel headers lack. A library that was built there finds the newer
 * functions wherever it runs, because the loader binds a weak reference if it can. */
#ifndef DANGLE_BASE_COMPAT_H
#define DANGLE_BASE_COMPAT_H

#include <linux/userfaultfd.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* These numbers are the same on every CPU that we run on. */
#ifndef SYS_close_range
#define SYS_close_range 436
#endif
#ifndef SYS_openat2
#define SYS_openat2 437
#endif
#ifndef SYS_pidfd_getfd
#define SYS_pidfd_getfd 438
#endif
#ifndef SYS_faccessat2
#define SYS_faccessat2 439
#endif
#ifndef SYS_process_madvise
#define SYS_process_madvise 440
#endif
#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441
#endif
#ifndef CLOSE_RANGE_CLOEXEC
#define CLOSE_RANGE_CLOEXEC (1U << 2)
#endif
#ifndef AT_MINSIGSTKSZ
#define AT_MINSIGSTKSZ 51
#endif
#ifndef MADV_POPULATE_READ
#define MADV_POPULATE_READ 22
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102
#endif
#ifndef PIDFD_SELF
#define PIDFD_SELF (-10000)
#endif
#ifndef UFFD_USER_MODE_ONLY
#define UFFD_USER_MODE_ONLY 1
#endif
#ifndef UFFD_FEATURE_MINOR_SHMEM
#define UFFD_FEATURE_MINOR_SHMEM (1 << 10)
#endif
#ifndef UFFDIO_CONTINUE
#define UFFDIO_REGISTER_MODE_MINOR ((__u64)1 << 2)
#define UFFDIO_CONTINUE_MODE_DONTWAKE ((__u64)1 << 0)
#define UFFDIO_CONTINUE _IOWR(UFFDIO, 0x07, struct uffdio_continue)
struct uffdio_continue {
    struct uffdio_range range;
    __u64 mode;
    __s64 mapped;
};
#endif

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
#if __GLIBC_PREREQ(2, 32)
#include <sys/single_threaded.h>
#define LIBC_HAS(symbol) true
#else
#pragma GCC visibility push(default)
extern char __libc_single_threaded __attribute__((weak));
const char *strerrordesc_np(int number) __attribute__((weak));
int pthread_attr_getsigmask_np(const pthread_attr_t *attributes, sigset_t *set)
    __attribute__((weak));
#pragma GCC visibility pop
#define LIBC_HAS(symbol) (&(symbol) != NULL)
#endif

#if !__GLIBC_PREREQ(2, 33)
struct mallinfo2 {
    size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
};
struct mallinfo2 mallinfo2(void);
#endif

/* For our own definitions. GLIBC() of one of them is NULL under an older glibc. */
#if !__GLIBC_PREREQ(2, 34)
pid_t _Fork(void);
void closefrom(int first);
int close_range(unsigned first, unsigned last, int flags);
#endif

/* False when it is not known. */
static inline bool libc_is_single_threaded(void)
{
    return LIBC_HAS(__libc_single_threaded) && __libc_single_threaded;
}
// NOLINTEND(bugprone-reserved-identifier)

/* As strerror, but never translated, so that it neither locks nor allocates. */
static inline const char *libc_error_text(int number)
{
    const char *text = LIBC_HAS(strerrordesc_np) ? strerrordesc_np(number) : NULL;
#if !__GLIBC_PREREQ(2, 32)
    if (!text && number >= 0 && number < _sys_nerr)
        text = _sys_errlist[number];
#endif
    return text ? text : "Unknown error";
}

/* Whether the attributes give a new thread a signal mask, which is then put in *set. */
static inline bool libc_thread_mask(const pthread_attr_t *attributes, sigset_t *set)
{
    return attributes && LIBC_HAS(pthread_attr_getsigmask_np) &&
           pthread_attr_getsigmask_np(attributes, set) == 0;
}

#endif
