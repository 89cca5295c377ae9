/* Programs that meet a limit, or would meet one if our memory grew with their age. */
#include "support/scenario.h"

#include "arch/cpu.h"
#include "base/compat.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

static char **make_many(size_t count, size_t size)
{
    char **blocks = calloc(count, sizeof *blocks);
    for (size_t i = 0; i < count; i++)
        blocks[i] = make_block(size);
    return blocks;
}

static void check_and_drop(char **blocks, size_t first, size_t count, size_t step)
{
    for (size_t i = first; i < count; i += step) {
        CHECK(blocks[i][0] == 'x');
        drop_block(blocks[i]);
    }
}

SCENARIO(holes_among_400000_blocks)
{
    char **blocks = make_many(800000, 24);
    check_and_drop(blocks, 1, 800000, 2);
    /* An early hole, which mprotect has the mappings for, but not one of the first few. */
    maybe_use(blocks[1001]);
}

SCENARIO(holes_then_a_new_path)
{
    check_and_drop(make_many(60000, 48), 1, 60000, 2);
    make_many(10000, 48);
    read_byte(dangling(48));
}

SCENARIO(page_aligned_blocks)
{
    enum {
        BLOCKS = 70000
    };
    static char *blocks[BLOCKS];
    size_t page = (size_t)getpagesize();
    for (size_t i = 0; i < BLOCKS; i++)
        CHECK((blocks[i] = aligned_alloc(page, 4 * page)));
    for (size_t i = BLOCKS - 1000; i < BLOCKS; i += 2)
        drop_block(blocks[i]);
    read_byte(dangling(24));
}

SCENARIO(address_space_tight)
{
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){40 * MIB, 40 * MIB}) == 0);
    CHECK(malloc(20 * MIB));
    for (int i = 0; i < 100000; i++)
        CHECK(malloc(64));
}

SCENARIO(address_space_limited)
{
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){2048 * MIB, 2048 * MIB}) == 0);
    char *early = dangling(24);
    char **blocks = make_many(600000, 24);
    char *most_of_it = malloc(1200 * MIB);
    CHECK(most_of_it && !malloc(1200 * MIB) && errno == ENOMEM);
    check_and_drop(blocks, 500000, 600000, 1);
    maybe_use(early);
}

SCENARIO(address_space_limited_but_ample)
{
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){2048 * MIB, 2048 * MIB}) == 0);
    for (int i = 0; i < 3000; i++)
        free(malloc(i % 2 ? 100 * KIB : 10 * MIB));
    /* There is no room for both the old block and the new. */
    char *grown = realloc(malloc(1100 * MIB), 1500 * MIB);
    CHECK(grown);
    write_byte(grown + 1499 * MIB);
    maybe_dangle();
}

SCENARIO(memory_exhausted)
{
    char *early = dangling(24);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){128 * MIB, 1024 * MIB}) == 0);
    char **last = NULL;
    size_t count = 0;
    for (char **block; (block = malloc(1000)); last = block, count++)
        *block = (char *)last;
    CHECK(errno == ENOMEM && count > 60000);
    for (char **next; last; last = next) {
        next = (char **)*last;
        free(last);
    }
    churn(100);
    maybe_use(early);
}

SCENARIO(mappings_exhausted)
{
    char *early = dangling(24);
    size_t page = (size_t)getpagesize();
    size_t pages = 2 * kib_in("/proc/sys/vm/max_map_count", "");
    char *area = mmap(NULL, pages * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (size_t i = 1; mprotect(area + i * page, page, PROT_READ) == 0;)
        i += 2;
    check_and_drop(make_many(50000, 40), 0, 50000, 2);
    check_and_drop(make_many(20, 200 * KIB), 0, 20, 1);
    maybe_use(early);
}

SCENARIO(locks_everything)
{
    char *old = make_block(24);
    if (mlockall(MCL_CURRENT | MCL_FUTURE) != 0)
        puts("not allowed");
    churn(3000);
    check_and_drop(make_many(1000, 2000), 0, 1000, 1);
    drop_block(old);
    maybe_use(old);
}

SCENARIO(locks_everything_without_privilege)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    CHECK(syscall(SYS_capset, &header, none) == 0);
    if (setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){8 * MIB, 8 * MIB}) != 0)
        puts("not allowed");
    locks_everything();
}

SCENARIO(locks_everything_late_without_privilege)
{
    churn(3000);
    locks_everything_without_privilege();
}

static size_t count_lines(const char *path)
{
    size_t count = 0;
    FILE *file = fopen(path, "r");
    for (int byte; (byte = getc(file)) != EOF;)
        count += byte == '\n';
    fclose(file);
    return count;
}

SCENARIO(history_is_bounded)
{
    char *old = NULL;
    size_t halfway = 0;
    for (size_t i = 0; i < 400000; i++) {
        char *block = dangling(16 + i % 7);
        old = i == 100 ? block : old;
        halfway = i == 200000 ? footprint() : halfway;
    }
    CHECK(footprint() < halfway + 512 * KIB && count_lines("/proc/self/maps") < 200);
    maybe_use(old);
}

static void *live_briefly(void *unused UNUSED)
{
    churn(3);
    return NULL;
}

SCENARIO(ten_thousand_threads)
{
    size_t before = footprint();
    for (int i = 0; i < 10000; i++)
        run_in_thread(live_briefly, NULL);
    CHECK(footprint() < before + 8 * MIB && count_lines("/proc/self/maps") < 200);
    maybe_dangle();
}

static char **dumped;

SCENARIO(dumps_core)
{
    CHECK(setrlimit(RLIMIT_CORE, &(struct rlimit){1024 * MIB, 1024 * MIB}) == 0);
    dumped = make_many(5000, 100);
    CHECK(dumped);
    abort();
}

SCENARIO(reuses_descriptor_two)
{
    char *freed = dangling(24);
    close(STDERR_FILENO);
    CHECK(open("data", O_WRONLY | O_CREAT, 0600) == STDERR_FILENO);
    read_byte(freed);
}

SCENARIO(closes_behind_our_back)
{
    char *freed = dangling(24);
    cpu_syscall(SYS_close_range, 3, ~0U, 0, 0, 0, 0);
    churn(1000);
    read_byte(freed);
}

SCENARIO(forks_behind_our_back)
{
    char *block = make_block(24);
    pid_t child = (pid_t)cpu_syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0, 0);
    if (child == 0) {
        CHECK(read_byte(block) == 'x');
        write_byte(block);
        _exit(0);
    }
    follow(child);
    CHECK(read_byte(block) == 'x');
}

SCENARIO(pages_taken_by_the_kernel)
{
    /* As swapping would, and unseen by our madvise. */
    char *block = make_block(24);
    uintptr_t page = (uintptr_t)block & -(uintptr_t)getpagesize();
    CHECK(syscall(SYS_madvise, page, 1, MADV_DONTNEED) == 0 && read_byte(block) == 'x');
    CHECK(syscall(SYS_madvise, page, 1, MADV_DONTNEED) == 0 && write(STDOUT_FILENO, block, 3) == 3);
}

/* scripts/guests-job has the heap swapped out meanwhile. */
SCENARIO(hands_its_heap_over_later)
{
    enum {
        BLOCKS = 80000
    };
    char **blocks = make_many(BLOCKS, sizeof(struct utsname));
    CHECK(puts("ready") >= 0 && fflush(stdout) == 0 && getchar() == '\n');
    for (size_t i = 0; i < BLOCKS; i++)
        CHECK(uname((struct utsname *)blocks[i]) == 0);
}

/* With shmem_enabled=always, each slab could take a huge page. */
SCENARIO(few_blocks_of_every_size)
{
    size_t before = footprint();
    size_t total = 0;
    for (size_t size = 16; size < 16 * KIB; size += size / 8) {
        size_t count = size < 256 ? 1000 : 256 * KIB / size;
        make_many(count, size);
        total += count * size;
    }
    /* Each size has some pages that are not yet full. */
    CHECK(footprint() - before < total + total * (size_t)getpagesize() / (4 * KIB));
}

static volatile sig_atomic_t ticks;

static void allocate_in_handler(int number UNUSED)
{
    static char *kept;
    CHECK(!kept || kept[0] == 'x');
    kept = realloc(kept ? kept : make_block(1), 10 + ticks++ % 100);
    free(make_block(30));
}

SCENARIO(allocates_in_a_signal_handler)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = allocate_in_handler}, NULL);
    ualarm(300, 300);
    while (ticks < 500)
        churn(100);
    ualarm(0, 0);
}
