/* The processes of a run share no memory, and a descriptor would be seen by the program. So claims
 * go in one small file for each user, where a new claim may overwrite an old one. */
#include "launch/run.h"

#include "base/sys.h"
#include "launch/environment.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#define SLOT_BITS 13
#define CLAIMS_SIZE (sizeof(uint64_t) << SLOT_BITS)
#define ENVIRONMENT_READ (120 * KIB)

/* Fields of /proc/PID/stat. */
enum {
    FIELD_NAME = 2,
    FIELD_PARENT = 4,
    FIELD_START_TIME = 22
};

static long read_process_file(uint64_t process, const char *name, char *contents, size_t capacity)
{
    char buffer[64];
    struct text path = text_in(buffer, sizeof buffer);
    text_format(&path, "/proc/%lu/%s", process, name);
    return sys_read_file(buffer, contents, capacity);
}

/* 0 if it cannot be read. */
static uint64_t status_field(uint64_t process, int wanted)
{
    char line[KIB];
    const char *cursor =
        read_process_file(process, "stat", line, sizeof line) > 0 ? strrchr(line, ')') : NULL;
    for (int field = FIELD_NAME; cursor && field < wanted; field++)
        cursor = strchr(cursor + 1, ' ');
    uint64_t value = 0;
    if (cursor) {
        cursor++;
        text_parse_number(&cursor, 10, &value);
    }
    return value;
}

static bool is_in_a_run(uint64_t process)
{
    char entries[ENVIRONMENT_READ];
    long length = read_process_file(process, "environ", entries, sizeof entries);
    for (const char *entry = entries; entry - entries < length; entry += strlen(entry) + 1)
        if (environment_entry_is(entry, PRELOAD_VARIABLE))
            return preload_list_has_ours(entry + sizeof PRELOAD_VARIABLE);
    return false;
}

/* 0 without /proc. */
static uint64_t run_identity(void)
{
    uint64_t first = (uint64_t)SYS(getpid);
    for (uint64_t parent; (parent = status_field(first, FIELD_PARENT)) && is_in_a_run(parent);)
        first = parent;
    uint64_t started = status_field(first, FIELD_START_TIME);
    return started ? hash_step(hash_step(0, first), started) : 0;
}

static long open_claims(const char *directory)
{
    char buffer[64];
    struct text path = text_in(buffer, sizeof buffer);
    long user = SYS(geteuid);
    text_format(&path, "%s/dangle-%ld-warnings", directory, user);
    long fd = SYS(openat, AT_FDCWD, buffer, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC,
                  S_IRUSR | S_IWUSR);
    struct stat status = {0};
    if (fd < 0 || (SYS(fstat, fd, &status) == 0 && S_ISREG(status.st_mode) &&
                   status.st_uid == user && status.st_nlink == 1))
        return fd;
    SYS(close, fd);
    return -1;
}

bool run_claim(uint64_t key)
{
    uint64_t run = run_identity();
    if (!run || sys_soft_limit(RLIMIT_FSIZE) < CLAIMS_SIZE)
        return true;
    long fd = open_claims("/dev/shm");
    if (fd < 0 && (fd = open_claims("/tmp")) < 0)
        return true;
    uint64_t claim = hash_step(run, key);
    uint64_t offset = (claim >> (64 - SLOT_BITS)) * sizeof claim;
    uint64_t earlier = 0;
    /* Only the slot is locked, so a stopped process holds up nobody but its own run. */
    struct flock lock = {.l_type = F_WRLCK, .l_start = (off_t)offset, .l_len = sizeof claim};
    SYS(fcntl, fd, F_SETLKW, &lock);
    SYS(pread64, fd, &earlier, sizeof earlier, offset);
    SYS(pwrite64, fd, &claim, sizeof claim, offset);
    SYS(close, fd);
    return earlier != claim;
}
