/* A freed buffer in system calls whose names or parameters differ from libc's. */
#include "support/scenario.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

SCENARIO(each)
{
    char *freed = dangling(64);
    int sink = open("/dev/null", O_WRONLY);
    CHECK(memfd_create(freed, 0) < 0);
    CHECK(open(freed, O_RDONLY) < 0);
    CHECK(rename("", freed) < 0);
    CHECK(syscall(SYS_pwrite64, -1, freed, 8, 0) < 0);
    CHECK(writev(sink, &(struct iovec){freed, 8}, 1) != 0);
}
