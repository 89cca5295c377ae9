#include "pages/limits.h"

#include "base/maps.h"
#include "base/notice.h"
#include "base/sys.h"
#include "base/text.h"

#include <errno.h>
#include <linux/capability.h>
#include <sys/resource.h>

#define DEFAULT_MAX_MAP_COUNT 65530

#define CONSEQUENCE ", so some blocks are unguarded from now on; "

static _Atomic long mappings_taken, bytes_taken;
static atomic_bool all_locked, has_warned;

static long max_map_count = DEFAULT_MAX_MAP_COUNT;

void limits_start(void)
{
    char buffer[32];
    const char *cursor = buffer;
    uint64_t count = 0;
    if (sys_read_file("/proc/sys/vm/max_map_count", buffer, sizeof buffer) > 0 &&
        text_parse_number(&cursor, 10, &count))
        max_map_count = (long)count;
    memory_keep_ballast();
}

static void warn_of_mappings(void)
{
    has_warned = true;
    WARN_ONCE("the process is near vm.max_map_count (%ld)" CONSEQUENCE
              "raise it with sysctl -w vm.max_map_count=%ld",
              max_map_count, max_map_count * 16);
}

static void warn_of_address_space(void)
{
    has_warned = true;
    WARN_ONCE("address space is limited by ulimit -v (RLIMIT_AS, %lu KiB)" CONSEQUENCE
              "raise it with ulimit -v unlimited",
              sys_soft_limit(RLIMIT_AS) / KIB);
}

static void warn_of_locked_memory(void)
{
    has_warned = true;
    WARN_ONCE("memory under mlockall is limited by ulimit -l (RLIMIT_MEMLOCK), so some blocks "
              "are unguarded or unlocked from now on; raise it with ulimit -l unlimited");
}

bool limits_have_mappings(long mappings)
{
    return mappings <= 0 || mappings_taken + mappings <= max_map_count / 4 * 3;
}

bool limits_admit_mappings(long mappings)
{
    if (limits_have_mappings(mappings))
        return true;
    warn_of_mappings();
    return false;
}

bool limits_admit_view(size_t bytes)
{
    /* The program may change its limits at any time. */
    if ((size_t)bytes_taken + bytes > sys_soft_limit(RLIMIT_AS) / 4) {
        warn_of_address_space();
        return false;
    }
    if (limits_locking_is_limited() &&
        (size_t)bytes_taken + bytes > sys_soft_limit(RLIMIT_MEMLOCK) / 4) {
        warn_of_locked_memory();
        return false;
    }
    return limits_admit_mappings(1);
}

void limits_account(long mappings, long bytes)
{
    mappings_taken += mappings;
    bytes_taken += bytes;
}

static void count_mapping(const struct mapping *mapping, void *count)
{
    (void)mapping;
    ++*(long *)count;
}

static bool is_out_of_mappings(void)
{
    /* The kernel refuses to move a mapping a few short of the limit. */
    long count = 16;
    return !maps_visit(count_mapping, &count) || count >= max_map_count;
}

void limits_blame(error_number error)
{
    if (has_warned)
        return;
    has_warned = true;
    if (error == EAGAIN)
        warn_of_locked_memory();
    else if (error != ENOMEM)
        warn("the system refuses a memory call with errno %d" CONSEQUENCE
             "allow mmap, mremap, madvise and mprotect in the seccomp policy",
             error);
    else if (is_out_of_mappings())
        warn_of_mappings();
    else if (sys_soft_limit(RLIMIT_AS) != RLIM_INFINITY)
        warn_of_address_space();
    else
        warn("the system is short of memory" CONSEQUENCE
             "see vm.overcommit_memory and ulimit -d, or use mode=sample");
}

void limits_set_all_locked(bool locked)
{
    all_locked = locked;
}

bool limits_all_locked(void)
{
    return all_locked;
}

bool limits_locking_is_limited(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {0};
    return all_locked && sys_soft_limit(RLIMIT_MEMLOCK) != RLIM_INFINITY &&
           !(SYS(capget, &header, held) == 0 && (held[0].effective & CAP_TO_MASK(CAP_IPC_LOCK)));
}
