/* In each setting, a correct program does what it does on glibc, and a bug is still reported. */
#include "support/trial.h"

static bool only_changes_back_end(const char *err)
{
    return count_of(err, "\n") == count_of(err, "the system refuses revoke=");
}

static void expect_as_native(const char *program, const char *scenario)
{
    struct outcome native = TRY(program, scenario, .is_native = true);
    cr_expect(!*native.err && (native.status == 0 || strstr(scenario, "dies_")), "%s natively:\n%s",
              scenario, native.err);
    for (const char *const *mode = LIST("mode=exact", "mode=fast:fence=off", "mode=adaptive",
                                        "mode=sample:sample_rate=20");
         *mode; mode++) {
        struct outcome outcome = TRY(program, scenario, *mode);
        cr_expect(outcome.status == native.status && outcome.signal == native.signal &&
                      strcmp(outcome.out, native.out) == 0 && only_changes_back_end(outcome.err),
                  "%s with %s: status %d, signal %d:\n%s%s", scenario, *mode, outcome.status,
                  outcome.signal, outcome.out, outcome.err);
    }
}

static void check_program(const char *program)
{
    for (const char **name = scenarios_of(program); *name; name++) {
        expect_as_native(program, *name);
        /* A system call is checked before it is made, so there is no trap. */
        bool is_call = strncmp(*name, "in_", strlen("in_")) == 0;
        /* The bug is then in an aliased block, and in a fenced one. */
        for (const char *const *mode = LIST("mode=exact:fence=off", "mode=adaptive"); *mode;
             mode++) {
            struct outcome outcome = TRY(program, *name, *mode, .has_bug = true);
            expect_report(outcome, USE_AFTER_FREE, is_call ? SIGABRT : SIGSEGV);
            cr_expect(has_in_order(outcome.err, LIST("freed by", "allocated by")),
                      "%s with %s:\n%s", *name, *mode, outcome.err);
        }
    }
}

#define SETTING(program)                                                                           \
    Test(settings, program)                                                                        \
    {                                                                                              \
        check_program(#program);                                                                   \
    }

SETTING(buffers)
SETTING(copies)
SETTING(descriptors)
SETTING(interface)
SETTING(loader)
SETTING(operators)
SETTING(pages)
SETTING(processes)
SETTING(replaced)
SETTING(sandbox)
SETTING(signals)

Test(settings, fenced_blocks_that_are_made_in_bulk)
{
    for (const char **name = scenarios_of("free_list"); *name; name++) {
        struct outcome outcome = TRY("free_list", *name);
        cr_expect(outcome.status == 0 && only_changes_back_end(outcome.err), "%s: signal %d\n%s",
                  *name, outcome.signal, outcome.err);
        expect_dangling(TRY("free_list", *name, .has_bug = true), SIGSEGV, *name);
    }
    const char *err =
        TRY("free_list", "has_a_bug_among_others", "keep_going:leaks", .has_bug = true).err;
    cr_expect_eq(count_of(err, "ERROR: dangle: "), 1, "%s", err);
}

Test(settings, a_system_call_is_named_with_its_direction)
{
    EXPECT_IN_ORDER(TRY("buffers", "in_readv", .has_bug = true).err, "readv", "WRITE", "in_readv");
    EXPECT_IN_ORDER(TRY("buffers", "in_send", .has_bug = true).err, "send", "READ", "in_send");
}

Test(settings, a_closed_library_keeps_its_symbols)
{
    EXPECT_IN_ORDER(TRY("loader", "library_closed_before_the_report", .has_bug = true).err,
                    "allocated by", "in plugin_allocate", "plain.c:", "library_closed_before");
}

Test(settings, stacks_cross_signal_handlers)
{
    EXPECT_IN_ORDER(TRY("signals", "handler_with_a_full_mask", .has_bug = true).err, "allocated by",
                    "dangle_in_handler", "handler_with_a_full_mask");
}

Test(settings, a_program_with_its_own_malloc_is_told)
{
    struct outcome outcome = TRY("own_malloc", "copies_a_string");
    cr_expect(outcome.status == 0 && strcmp(outcome.out, "from the pool\n") == 0);
    EXPECT_IN_ORDER(outcome.err, "WARNING", "own malloc", "not being checked");
}

Test(settings, refusals_move_to_the_next_back_end)
{
    if (!strstr(RUN((DANGLE), "--revoke=uffd", "--stats", "true").err, "back end: uffd"))
        cr_skip_test("this system has no userfaultfd");
    const char *options = "revoke=auto:stats";
    EXPECT_IN_ORDER(TRY("sandbox", "guards_refused_from_the_start", options).err, "back end: uffd");
    EXPECT_IN_ORDER(TRY("sandbox", "guards_refused_later", options).err, "back end: uffd");
    EXPECT_IN_ORDER(TRY("sandbox", "madvise_refused_later", options).err, "back end: mprotect");
    EXPECT_IN_ORDER(TRY("sandbox", "guards_and_userfaultfd_refused_from_the_start", options).err,
                    "back end: mprotect");
}
