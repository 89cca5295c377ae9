/* Programs that have had so many fenced blocks that theirs are made in bulk, where the kernel can.
 * Each is correct but for what it passes to maybe_use. */
#include "support/refuse.h"

#include <sys/mman.h>

static char *late_block(void)
{
    churn(1500);
    return make_block(24);
}

static void drop_and_go_on(char *block)
{
    drop_block(block);
    churn(200);
    maybe_use(block);
}

SCENARIO(keeps_some_blocks)
{
    static char *kept[20];
    size_t before = kib_in("/proc/self/status", "VmSize:");
    char *early = late_block();
    drop_block(early);
    for (size_t i = 0; i < 20; i++) {
        churn(500);
        kept[i] = calloc(1, 100);
    }
    for (size_t i = 0; i < 20 * 100; i++)
        CHECK(kept[i / 100][i % 100] == 0);
    /* All 11,500 would take three pages each. */
    CHECK((kib_in("/proc/self/status", "VmSize:") - before) * KIB < 10000 * (size_t)getpagesize());
    maybe_use(early);
}

SCENARIO(forks)
{
    char *block = late_block();
    pid_t child = fork();
    if (child == 0) {
        CHECK(read_byte(block) == 'x');
        write_byte(block);
        drop_and_go_on(block);
        _exit(0);
    }
    follow(child);
    churn(200);
    CHECK(read_byte(block) == 'x');
}

SCENARIO(locks_a_block)
{
    char *block = late_block();
    CHECK(mlock(block, 24) == 0);
    drop_and_go_on(block);
}

SCENARIO(refuses_madvise)
{
    char *block = late_block();
    refuse(SYS_madvise, ANY, EPERM);
    drop_and_go_on(block);
}

SCENARIO(refuses_process_madvise)
{
    char *block = late_block();
    refuse(SYS_process_madvise, ANY, EPERM);
    drop_and_go_on(block);
}

SCENARIO(has_a_bug_among_others)
{
    drop_and_go_on(late_block());
}

/* As systemd or a container would start it, with a filter that Dangle never sees. */
SCENARIO(inherits_a_filter_that_kills)
{
    install_filter(SYS_process_madvise, ANY, SECCOMP_RET_KILL_PROCESS, true);
    execl("/proc/self/exe", "free_list", "has_a_bug_among_others", has_bug ? "bug" : NULL, NULL);
    CHECK(false);
}
