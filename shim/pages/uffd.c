#include "pages/uffd.h"

#include "base/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

/* Above what select() handles and shells use, yet not so high that the table grows large. */
#define PREFERRED_NUMBER ((rlim_t)4095)

static _Atomic int descriptor = -1;
static pid_t owner;
static struct stat identity;

int uffd_descriptor(void)
{
    return atomic_load_explicit(&descriptor, memory_order_relaxed);
}

bool uffd_is_intact(void)
{
    struct stat now = {0};
    return SYS(fstat, uffd_descriptor(), &now) == 0 && now.st_ino == identity.st_ino &&
           now.st_dev == identity.st_dev;
}

bool uffd_is_ours(int fd)
{
    return fd >= 0 && fd == uffd_descriptor() && SYS(getpid) == owner && uffd_is_intact();
}

/* Best is a number at the soft limit, which the program cannot be given and cannot ask for. */
static long duplicate_out_of_the_way(long fd)
{
    struct rlimit limit = {0};
    SYS(prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
    struct rlimit raised = {limit.rlim_cur + 1, limit.rlim_max};
    long copy = -EMFILE;
    if (libc_is_single_threaded() && limit.rlim_cur <= PREFERRED_NUMBER &&
        SYS(prlimit64, 0, RLIMIT_NOFILE, &raised, NULL) == 0) {
        copy = SYS(fcntl, fd, F_DUPFD_CLOEXEC, limit.rlim_cur);
        SYS(prlimit64, 0, RLIMIT_NOFILE, &limit, NULL);
    }
    for (rlim_t floor = min_size(limit.rlim_cur, PREFERRED_NUMBER + 1); copy < 0 && floor-- > 3;)
        copy = SYS(fcntl, fd, F_DUPFD_CLOEXEC, floor);
    return copy;
}

static error_number settle(long fd)
{
    long copy = duplicate_out_of_the_way(fd);
    descriptor = copy < 0 ? -1 : (int)copy;
    SYS(close, fd);
    return copy < 0 ? (error_number)-copy : 0;
}

error_number uffd_open(void)
{
    descriptor = -1;
    long fd = SYS(userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY);
    if (fd < 0)
        return (error_number)-fd;
    struct uffdio_api api = {.api = UFFD_API,
                             .features = UFFD_FEATURE_SIGBUS | UFFD_FEATURE_MINOR_SHMEM};
    long result = SYS(ioctl, fd, UFFDIO_API, &api);
    if (result < 0) {
        SYS(close, fd);
        return (error_number)-result;
    }
    owner = (pid_t)SYS(getpid);
    SYS(fstat, fd, &identity);
    return settle(fd);
}

error_number uffd_step_aside(void)
{
    return settle(descriptor);
}

void uffd_drop_inherited(bool shares_descriptors)
{
    if (descriptor >= 0 && !shares_descriptors && uffd_is_intact())
        SYS(close, uffd_descriptor());
    descriptor = -1;
}

error_number uffd_register(uintptr_t address, size_t size)
{
    struct uffdio_register request = {.range = {address, size},
                                      .mode = UFFDIO_REGISTER_MODE_MISSING |
                                              UFFDIO_REGISTER_MODE_MINOR};
    return (error_number)-SYS(ioctl, uffd_descriptor(), UFFDIO_REGISTER, &request);
}

error_number uffd_map(uintptr_t address, size_t size)
{
    for (uintptr_t end = address + size; address < end;) {
        struct uffdio_continue request = {.range = {address, end - address},
                                          .mode = UFFDIO_CONTINUE_MODE_DONTWAKE};
        long result = SYS(ioctl, uffd_descriptor(), UFFDIO_CONTINUE, &request);
        if (request.mapped > 0)
            address += (size_t)request.mapped;
        else if (result == -EEXIST)
            address += page_size();
        else if (result != -EAGAIN)
            return (error_number)-result;
    }
    return 0;
}
