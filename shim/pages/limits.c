#include "pages/limits.h"

#include "base/maps.h"
#include "base/notice.h"
#include "base/sandbox.h"
#include "base/settings.h"
#include "base/sys.h"
#include "base/text.h"

#include <errno.h>
#include <linux/capability.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

#define DEFAULT_MAX_MAP_COUNT 65530

/* Under a tighter ulimit -v, the program is likely to need nearly all of it. */
#define AMPLE_ADDRESS_SPACE (512 * MIB)

#define BLOCKS_PER_LOOK_AT_LIMITS 16
#define RECOUNT_INTERVAL_US 1000000

/* So many fenced blocks may always be alive, and more until they take this part of the memory. */
#define FENCES_ALWAYS_ADMITTED ((size_t)32768)
#define MEMORY_PER_FENCED_BYTE 8

static _Atomic long mappings_taken, bytes_taken;
static atomic_bool all_locked;

/* Once a limit has been named, a bare ENOMEM is most likely the same one. */
static atomic_bool has_named_a_limit;

static long max_map_count = DEFAULT_MAX_MAP_COUNT;
static bool began_in_sandbox;

void limits_start(void)
{
    char buffer[32];
    const char *cursor = buffer;
    uint64_t count = 0;
    if (sys_read_file("/proc/sys/vm/max_map_count", buffer, sizeof buffer) > 0 &&
        text_parse_number(&cursor, 10, &count))
        max_map_count = (long)count;
    memory_keep_ballast();
    static char status[4 * KIB];
    began_in_sandbox = sys_read_file("/proc/self/status", status, sizeof status) <= 0 ||
                       !strstr(status, "\nSeccomp:\t0");
}

/* Ends where the remedy begins. */
static const char *consequence(void)
{
    return settings()->mode == MODE_EXACT || settings()->mode == MODE_FAST
               ? "so from now on only some blocks trap, as with --mode=adaptive; choose that mode, "
                 "or"
               : "so from now on a block that should get a fence may get none, even on a new call "
                 "path;";
}

static void warn_of_mappings(void)
{
    has_named_a_limit = true;
    bool has_aliases = settings()->mode == MODE_EXACT || settings()->mode == MODE_FAST;
    WARN_ONCE("the process is near vm.max_map_count (%ld), %s %son the host run sysctl -w "
              "vm.max_map_count=%ld",
              max_map_count, consequence(),
              has_aliases ? "let a container's seccomp profile allow userfaultfd, or " : "",
              max_map_count * 16);
}

static void warn_of_address_space(void)
{
    has_named_a_limit = true;
    WARN_ONCE("address space is limited by ulimit -v (RLIMIT_AS, %lu KiB), %s raise it with ulimit "
              "-v unlimited",
              sys_soft_limit(RLIMIT_AS) / KIB, consequence());
}

static void warn_of_locked_memory(void)
{
    has_named_a_limit = true;
    WARN_ONCE("memory under mlockall is limited by ulimit -l (RLIMIT_MEMLOCK), so some blocks are "
              "unguarded or unlocked from now on; raise it with ulimit -l unlimited, or a "
              "container's --ulimit memlock=-1");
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
    return maps_visit(count_mapping, &count) && count >= max_map_count;
}

/* When to count the mappings again. Until then, whether the program has used them all up. */
static _Atomic uint64_t recount_at;
static atomic_bool is_exhausted;

static bool recount_if_due(void)
{
    uint64_t now = sys_microseconds();
    if (now >= recount_at) {
        recount_at = now + RECOUNT_INTERVAL_US;
        is_exhausted = is_out_of_mappings();
    }
    return is_exhausted;
}

bool limits_have_mappings(enum share share, long mappings)
{
    return mappings <= 0 || (mappings_taken + mappings <= max_map_count * share / 16 &&
                             !(is_exhausted && recount_if_due()));
}

bool limits_admit_mappings(enum share share, long mappings)
{
    if (limits_have_mappings(share, mappings))
        return true;
    warn_of_mappings();
    return false;
}

static size_t part_of(rlim_t limit, enum share share, bool is_ample)
{
    return limit / (is_ample ? 4 : 32) / SHARE_ALL * share;
}

bool limits_admit_bytes(enum share share, size_t bytes)
{
    /* The program may change its limits at any time. */
    static _Atomic rlim_t address_space;
    static _Atomic unsigned calls;
    if (calls++ % BLOCKS_PER_LOOK_AT_LIMITS == 0 || bytes > 4 * page_size())
        address_space = sys_soft_limit(RLIMIT_AS);
    size_t wanted = (size_t)bytes_taken + bytes;
    if (wanted > part_of(address_space, share, address_space >= AMPLE_ADDRESS_SPACE)) {
        warn_of_address_space();
        return false;
    }
    if (limits_locking_is_limited() &&
        wanted > part_of(sys_soft_limit(RLIMIT_MEMLOCK), share, true)) {
        warn_of_locked_memory();
        return false;
    }
    return true;
}

bool limits_admit_fences(size_t live)
{
    static _Atomic size_t most;
    if (live < FENCES_ALWAYS_ADMITTED)
        return true;
    if (!most) {
        struct sysinfo system = {0};
        SYS(sysinfo, &system);
        most = max_size(system.totalram * system.mem_unit / MEMORY_PER_FENCED_BYTE / page_size(),
                        FENCES_ALWAYS_ADMITTED);
    }
    if (live >= most)
        WARN_ONCE(
            "%zu fenced blocks are alive, which is all that memory allows, so a new call path "
            "gets no fence until some are freed; a lower depth option makes fewer paths",
            live);
    return live < most;
}

bool limits_have_room_to_spare(void)
{
    return !all_locked && limits_have_mappings(SHARE_LARGE, 1) &&
           sys_soft_limit(RLIMIT_AS) == RLIM_INFINITY &&
           sys_soft_limit(RLIMIT_DATA) == RLIM_INFINITY;
}

bool limits_began_in_sandbox(void)
{
    return began_in_sandbox;
}

void limits_account(long mappings, long bytes)
{
    mappings_taken += mappings;
    bytes_taken += bytes;
}

void limits_blame(error_number error)
{
    if (error == EAGAIN)
        warn_of_locked_memory();
    else if (error == ENOMEM && recount_if_due())
        warn_of_mappings();
    else if (error == ENOMEM && sys_soft_limit(RLIMIT_AS) != RLIM_INFINITY)
        warn_of_address_space();
    else if (error == ENOMEM && has_named_a_limit)
        return;
    else if (error == ENOMEM && !sandbox_is_anywhere())
        WARN_ONCE("the system is short of memory, or is an emulator, %s see vm.overcommit_memory "
                  "and ulimit -d",
                  consequence());
    else
        WARN_ONCE("the system refuses a memory call with errno %d, %s allow mmap, mremap, madvise "
                  "and mprotect in the seccomp policy",
                  error, consequence());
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
