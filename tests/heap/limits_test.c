/* At a limit the program goes on, after one warning that names the limit and its remedy. */
#include "support/trial.h"

#include <glob.h>
#include <stdlib.h>

#define MIB (1L << 20)

static void expect_warning(struct outcome outcome, const char *limit, const char *remedy)
{
    cr_expect_eq(count_of(outcome.err, "WARNING"), 1, "%s", outcome.err);
    EXPECT_IN_ORDER(outcome.err, "WARNING", limit, remedy);
}

static long max_map_count(void)
{
    return strtol(RUN("cat", "/proc/sys/vm/max_map_count").out, NULL, 10);
}

Test(limits, holes_cost_no_mappings_except_under_mprotect)
{
    struct outcome outcome = TRY("limits", "holes_among_400000_blocks", .has_bug = true);
    expect_dangling(outcome, SIGSEGV, "holes");
    if (!back_end_is("mprotect"))
        cr_expect_null(strstr(outcome.err, "WARNING"), "%s", outcome.err);
    else if (max_map_count() < 800000)
        expect_warning(outcome, "vm.max_map_count", "sysctl");
}

Test(limits, address_space)
{
    struct outcome outcome = TRY("limits", "address_space_limited", .has_bug = true);
    expect_warning(outcome, "ulimit -v", "unlimited");
    expect_dangling(outcome, SIGSEGV, "limited");
    expect_clean(TRY("limits", "address_space_limited_but_ample"));
}

Test(limits, real_exhaustion_is_enomem)
{
    struct outcome outcome = TRY("limits", "memory_exhausted");
    cr_expect_eq(outcome.status, 0, "%s", outcome.err);
    expect_warning(outcome, "ulimit -v", "unlimited");
}

Test(limits, mappings_taken_by_the_program)
{
    if (max_map_count() > 2 * MIB)
        cr_skip_test("vm.max_map_count is too high to reach");
    struct outcome outcome = TRY("limits", "mappings_exhausted", .has_bug = true);
    expect_warning(outcome, "vm.max_map_count", "sysctl");
    expect_report(outcome, USE_AFTER_FREE, SIGSEGV);
}

Test(limits, locked_memory)
{
    if (*TRY("limits", "locks_everything_without_privilege", .is_native = true).out)
        cr_skip_test("this user may not lock 8 MiB");
    expect_dangling(TRY("limits", "locks_everything", .has_bug = true), SIGSEGV, "locked");
    struct outcome outcome = TRY("limits", "locks_everything_without_privilege", .has_bug = true);
    expect_warning(outcome, "ulimit -l", "unlimited");
    expect_dangling(outcome, SIGSEGV, "locked");
    for (const char *const *mode = LIST("mode=fast", "mode=adaptive"); *mode; mode++) {
        outcome = TRY("limits", "locks_everything_late_without_privilege", *mode);
        cr_expect(outcome.status == 0 && !*outcome.out, "%s: %s%s", *mode, outcome.out,
                  outcome.err);
    }
}

Test(limits, forgotten_blocks_still_trap)
{
    struct outcome outcome = TRY("limits", "history_is_bounded", "history=1", .has_bug = true);
    expect_report(outcome, USE_AFTER_FREE, SIGSEGV);
    cr_expect_null(strstr(outcome.err, "drop_block"), "%s", outcome.err);
}

Test(limits, threads_leave_nothing_behind)
{
    expect_dangling(TRY("limits", "ten_thousand_threads", .has_bug = true), SIGSEGV, "threads");
    expect_clean(TRY("limits", "ten_thousand_threads", "mode=adaptive"));
    expect_clean(TRY("limits", "ten_thousand_threads", "mode=sample"));
}

Test(limits, the_heap_can_be_read_in_a_core_from_any_mode)
{
    for (const char *const *mode = LIST("mode=exact", "mode=fast", "mode=adaptive", "mode=sample");
         *mode; mode++) {
        const char *directory = scratch_directory();
        TRY("limits", "dumps_core", *mode, .directory = directory);
        glob_t cores;
        if (glob(format("%s/core*", directory), 0, NULL, &cores) != 0 ||
            RUN("sh", "-c", "command -v gdb").status != 0)
            cr_skip_test("this system has no gdb, or writes no cores to the working directory");
        const char *out =
            RUN("gdb", "-nx", "-batch", "-iex", "set debuginfod enabled off", "-ex",
                "output *dumped[0]@3", "-ex", "output *dumped[2500]@4", "-ex",
                "output *dumped[4999]@5", (scenario_path("limits")), cores.gl_pathv[0])
                .out;
        EXPECT_IN_ORDER(out, "\"xxx\"\"xxxx\"\"xxxxx\"");
        globfree(&cores);
    }
}

Test(limits, at_the_mapping_limit_new_paths_still_trap)
{
    if (max_map_count() > 100000)
        cr_skip_test("vm.max_map_count is too high to reach");
    struct outcome outcome = TRY("limits", "holes_then_a_new_path", "revoke=mprotect");
    expect_warning(outcome, "vm.max_map_count", "--mode=adaptive");
    expect_dangling(outcome, SIGSEGV, "new path");
}

Test(limits, more_blocks_of_whole_pages_than_there_are_mappings)
{
    struct outcome outcome = TRY("limits", "page_aligned_blocks");
    expect_dangling(outcome, SIGSEGV, "page-aligned");
    if (back_end_is("guard"))
        cr_expect_null(strstr(outcome.err, "WARNING"), "%s", outcome.err);
}

Test(limits, a_tight_address_space_is_left_to_the_program)
{
    for (const char *const *mode = LIST("mode=exact", "mode=adaptive", "mode=sample"); *mode;
         mode++) {
        struct outcome outcome = TRY("limits", "address_space_tight", *mode);
        cr_expect_eq(outcome.status, 0, "%s:\n%s", *mode, outcome.err);
    }
}

#ifdef __x86_64__
Test(limits, under_qemu_user_bugs_are_reported)
{
    if (RUN("sh", "-c", "command -v qemu-x86_64").status != 0)
        cr_skip_test("qemu-user is not installed");
    struct outcome outcome = RUN("qemu-x86_64", "-E", ("LD_PRELOAD=" PRELOAD_LIBRARY),
                                 (scenario_path("bounds")), "write_over_live_neighbours");
    EXPECT_IN_ORDER(outcome.err, "heap-buffer-overflow", "allocated by");
    outcome = RUN("qemu-x86_64", "-E", ("LD_PRELOAD=" PRELOAD_LIBRARY), (scenario_path("dangling")),
                  "read_small");
    EXPECT_IN_ORDER(outcome.err, USE_AFTER_FREE, "READ", "freed by", "allocated by");
}
#endif

Test(limits, a_file_on_descriptor_two_is_not_written)
{
    const char *directory = scratch_directory();
    cr_expect_eq(TRY("limits", "reuses_descriptor_two", .directory = directory).signal, SIGSEGV);
    cr_expect_str_empty(read_file(format("%s/data", directory)));
    int pid = TRY("limits", "reuses_descriptor_two", "log_path=log", .directory = directory).pid;
    EXPECT_IN_ORDER(read_file(format("%s/log.%d", directory, pid)), USE_AFTER_FREE, "make_block");
}

Test(limits, a_lost_descriptor_is_replaced_and_owned_up_to)
{
    struct outcome outcome = TRY("limits", "closes_behind_our_back", "fence=off");
    expect_dangling(outcome, SIGSEGV, "closed");
    if (back_end_is("uffd"))
        expect_warning(outcome, "userfaultfd", "revoke=mprotect");
}

Test(limits, an_unseen_child_does_not_write_to_its_parent)
{
    struct outcome outcome = TRY("limits", "forks_behind_our_back", "fence=off");
    cr_expect_eq(outcome.status, 0, "%s", outcome.err);
    expect_clean(TRY("limits", "forks_behind_our_back", "mode=adaptive"));
    expect_warning(outcome, "could not be copied", "direct clone");
}

Test(limits, live_pages_come_back)
{
    expect_clean(TRY("limits", "pages_taken_by_the_kernel", "fence=off"));
}

Test(limits, malloc_in_a_signal_handler_does_not_deadlock)
{
    for (const char *const *mode = LIST("mode=exact", "mode=adaptive", "mode=sample"); *mode;
         mode++) {
        struct outcome outcome = TRY("limits", "allocates_in_a_signal_handler", *mode);
        cr_expect_eq(outcome.status, 0, "%s", outcome.err);
    }
}
