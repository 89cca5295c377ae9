#include "base/held_file.h"

#include "base/sys.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/stat.h>

#define ROOM_FOR_COPIES 8
#define FIRST_UNRESERVED 3

bool held_file_note(struct held_file *file, int fd)
{
    struct stat status = {0};
    bool is_open = SYS(fstat, fd, &status) == 0;
    file->device = status.st_dev;
    file->inode = status.st_ino;
    file->mode = status.st_mode;
    return is_open;
}

bool held_file_is(const struct held_file *file, int fd)
{
    struct held_file other = {0};
    return file->mode && held_file_note(&other, fd) && other.device == file->device &&
           other.inode == file->inode;
}

void held_file_keep(struct held_file *file, int fd)
{
    if (held_file_copy(file) >= 0 || !held_file_is(file, fd))
        return;
    size_t ceiling = min_size(sys_soft_limit(RLIMIT_NOFILE), HELD_FILE_CEILING);
    size_t lowest = max_size(ceiling, FIRST_UNRESERVED + ROOM_FOR_COPIES) - ROOM_FOR_COPIES;
    long copy = SYS(fcntl, fd, F_DUPFD_CLOEXEC, lowest);
    file->copy = copy > 0 ? (int)copy : 0;
}

int held_file_copy(const struct held_file *file)
{
    int copy = file->copy;
    return copy && held_file_is(file, copy) && SYS(fcntl, copy, F_GETFD) == FD_CLOEXEC ? copy : -1;
}

void held_file_release(struct held_file *file)
{
    int copy = held_file_copy(file);
    if (atomic_exchange(&file->copy, 0) && copy >= 0)
        SYS(close, copy);
}
