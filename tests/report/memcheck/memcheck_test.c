/* dangle-valgrind's flags and output. */
#include "report/memcheck/stand_in.h"

#include <signal.h>

#define NOTICE "uninitialised values"

Test(memcheck, goes_on_and_keeps_the_status)
{
    struct outcome outcome = RUN(stand_in, "--tool=memcheck", bugs, "misuse");
    expect_failure(outcome, 0, "ERROR SUMMARY: 6 errors from 4 contexts (suppressed: 0 from 0)\n");
    cr_expect_str_eq(outcome.out, "done\n");
    EXPECT_IN_ORDER(outcome.err, format("==%d== Invalid read of size 4\n", outcome.pid),
                    ": shop::read_freed(int) (bugs.cc:",
                    " is 1,200 bytes inside a block of size 4,000 free'd\n", ": free (in ",
                    " Block was alloc'd at\n", ": malloc (in ");
    EXPECT_NO_MATCH(outcome.err, "dangle: |below main");
    cr_expect_eq(RUN(stand_in, bugs, "misuse", "fail").status, 3);
    cr_expect_eq(RUN(stand_in, "--error-exitcode=9", bugs, "misuse", "fail").status, 9);
    cr_expect_eq(RUN(stand_in, "--error-exitcode=9", bugs, "fail").status, 3);
    outcome = RUN(stand_in, "--error-exitcode=9", "--exit-on-first-error=yes", bugs, "misuse");
    expect_failure(outcome, 9, "1 errors from 1 contexts");
}

Test(memcheck, places_an_overflow)
{
    EXPECT_IN_ORDER(RUN(stand_in, bugs, "overflow").err, "Invalid write of size 1",
                    " is 0 bytes after a block of size 10 alloc'd");
}

Test(memcheck, says_once_what_it_does_not_check)
{
    const char *script = "\"$0\"; exec \"$0\"";
    const char *log = RUN(stand_in, "--trace-children=yes", "sh", "-c", script, bugs).err;
    cr_expect_eq(count_of(log, NOTICE), 1, "%s", log);
    expect_clean(RUN(stand_in, "-q", "--leak-check=full", "--show-leak-kinds=all", bugs));
    log = RUN(stand_in, "-q", "--track-origins=yes", "--xtree-leak=yes", bugs).err;
    EXPECT_IN_ORDER(log, NOTICE, "ignores --xtree-leak.\n");
    cr_expect_eq(count_of(log, "\n"), 1);
}

Test(memcheck, counts_leaks_as_the_flags_say)
{
    const char *fail = "--error-exitcode=9";
    const char *full = "--leak-check=full";
    expect_failure(RUN(stand_in, fail, bugs), 0, "All heap blocks were freed");
    struct outcome outcome = RUN(stand_in, fail, bugs, "leak");
    expect_failure(outcome, 0, "==    definitely lost: 1,600 bytes in 1 blocks\n");
    EXPECT_IN_ORDER(outcome.err, "indirectly lost: 7 bytes", "still reachable: 5 bytes");
    EXPECT_NO_MATCH(outcome.err, "loss record");
    expect_failure(RUN(stand_in, fail, full, bugs, "leak"), 9,
                   "1,607 (1,600 direct, 7 indirect) bytes in 1 blocks are definitely lost in loss "
                   "record 3 of 3\n");
    expect_failure(RUN(stand_in, fail, full, "--errors-for-leak-kinds=none",
                       "--show-leak-kinds=reachable", bugs, "leak"),
                   0, "5 bytes in 1 blocks are still reachable");
    EXPECT_NO_MATCH(RUN(stand_in, "--leak-check=no", bugs, "leak").err, "lost");
}

Test(memcheck, checks_other_programs_only_if_asked)
{
    const char *script = "\"$0\" misuse; true";
    EXPECT_NO_MATCH(RUN(stand_in, "sh", "-c", script, bugs).err, "Invalid|dangle: ");
    EXPECT_MATCH(RUN(stand_in, "--trace-children=yes", "sh", "-c", script, bugs).err, "Invalid");
    EXPECT_MATCH(RUN(stand_in, bugs, "fork").err, "Invalid read");
    EXPECT_NO_MATCH(RUN(stand_in, "--child-silent-after-fork=yes", bugs, "fork").err, "Invalid");
}

Test(memcheck, skips_whole_trees_of_children_but_not_the_program)
{
    const char *trace = "--trace-children=yes";
    EXPECT_MATCH(RUN(stand_in, trace, "--trace-children-skip=*/bin/*", bugs, "misuse").err,
                 "Invalid");
    const char *script = "env \"$0\" misuse; true";
    EXPECT_MATCH(RUN(stand_in, trace, "--trace-children-skip=env", "sh", "-c", script, bugs).err,
                 "Invalid");
    EXPECT_NO_MATCH(
        RUN(stand_in, trace, "--trace-children-skip=x,*/env", "sh", "-c", script, bugs).err,
        "Invalid|dangle: ");
    EXPECT_NO_MATCH(
        RUN(stand_in, trace, "--trace-children-skip-by-arg=mis*", "sh", "-c", script, bugs).err,
        "Invalid");
}

Test(memcheck, takes_quotes_and_odd_values)
{
    shell(format("VALGRIND_OPTS=\"'--log-file=a b' --error-markers=\\\"it's here\\\"\" '%s' '%s' "
                 "misuse; grep -q \"it's here\" 'a b'",
                 stand_in, bugs));
    cr_expect_eq(RUN(stand_in, "--error-exitcode=-1", bugs, "misuse").status, 255);
    expect_failure(RUN(stand_in, "--exit-on-first-error=yes", bugs, "misuse", "fail"), 0,
                   "1 errors from 1 contexts");
    expect_failure(RUN(stand_in, "--malloc-fill=100", bugs), 1, "0x00 to 0xff");
}

Test(memcheck, sums_up_the_heap_without_a_search)
{
    EXPECT_MATCH(RUN(stand_in, "--leak-check=no", bugs, "leak").err,
                 "total heap usage: [0-9]+ allocs");
}

Test(memcheck, writes_where_it_is_told)
{
    shell(format("TAG=t '%s' --log-file=log.%%q{TAG}.%%p '%s' close fork 2>err", stand_in, bugs));
    cr_expect_str_eq(shell("cat err; grep -c 'ERROR SUMMARY' log.t.* | cut -d: -f2"), "1\n1\n");
    cr_expect_str_eq(shell("grep -l 'Invalid read' log.t.* | wc -l"), "1\n");
    EXPECT_MATCH(shell(format("VALGRIND_OPTS='--log-fd=7 --num-callers=1' '%s' '%s' misuse 7>&1 | "
                              "grep -v ' at 0x'",
                              stand_in, bugs)),
                 "ERROR SUMMARY: 6 ");
    EXPECT_NO_MATCH(RUN(stand_in, "--num-callers=1", bugs, "misuse").err, " by 0x");
}

static const char *in_xml(const char *path)
{
    return shell(format("xmllint --xpath 'normalize-space(%s)' out.xml", path));
}

static struct outcome run_for_xml(const char *first, const char *second)
{
    return RUN(stand_in, "--xml=yes", format("--xml-file=%s", scratch_path("out.xml")),
               "--gen-suppressions=all", bugs, first, second, "<&\x01");
}

Test(memcheck, writes_xml)
{
    need("xmllint");
    expect_clean(run_for_xml("misuse", "leak"));
    cr_expect_str_eq(in_xml("/valgrindoutput/protocolversion"), "4\n");
    cr_expect_str_eq(in_xml("//error[1]/stack[1]/frame[1]/fn"), "shop::read_freed(int)\n");
    cr_expect_str_eq(in_xml("//error[kind=\"Leak_DefinitelyLost\"]//leakedbytes"), "1607\n");
    cr_expect_str_eq(in_xml("//errorcounts/pair[unique=\"0x0\"]/count"), "3\n");
    cr_expect_str_eq(in_xml("//status[2]/state"), "FINISHED\n");
}

Test(memcheck, ends_its_xml_when_the_program_dies)
{
    need("xmllint");
    cr_expect_eq(run_for_xml("fork", "crash").signal, SIGSEGV);
    cr_expect_str_eq(in_xml("//fatal_signal/signame"), "SIGSEGV\n");
    cr_expect_eq(run_for_xml("", "abort").signal, SIGABRT);
    cr_expect_str_eq(in_xml("//fatal_signal/signame"), "SIGABRT\n");
}

static struct outcome with_rules(const char *rules)
{
    return RUN(stand_in, format("--suppressions=%s", scratch_file("rules", rules)), bugs, "misuse");
}

Test(memcheck, reads_suppressions)
{
    expect_failure(with_rules("# wildcards\r\n{\r\n a\r\n Memcheck,Other:Addr4\r\n ...\r\n"
                              " fun:_ZN4shop*\r\n ...\r\n fun:ma?n\r\n}\r\n"
                              "{\n b\n Memcheck:Free\n obj:*/vgpreload_*.so\n src:bugs.cc\n}\n"
                              "{\n c\n Helgrind:Race\n fun:main\n}\n"),
                   0, "1 errors from 1 contexts (suppressed: 5 from 3)");
    expect_failure(with_rules("{\n size\n Memcheck:Addr8\n ...\n}\n"
                              "{\n not at the top\n Memcheck:Free\n fun:main\n}\n"),
                   0, "(suppressed: 0 from 0)");
    expect_failure(with_rules("{\n a\n Memcheck:Fee\n fun:f\n}\n"), 1, "rules:3: bad suppression");
    expect_failure(with_rules("{\n a\n Memcheck:Free\n main\n}\n"), 1, "bad frame 'main'");
    expect_failure(with_rules("{\n a\n Memcheck:Free\n fun:f\n"), 1, "no } after 'a'");
}

Test(memcheck, finds_its_rule_among_many)
{
    shell("for i in $(seq 3000); do printf '{\\nr\\nMemcheck:Free\\nfun:free\\nfun:f%s\\n}\\n' $i; "
          "done >many");
    const char *rule = "{\n a\n Memcheck:Free\n fun:free\n fun:*misuse*\n}\n";
    expect_failure(with_rules(format("%s%s", rule, shell("cat many"))), 0, "suppressed: 2 from 2");
}

Test(memcheck, names_a_library_by_its_file_and_not_a_link)
{
    shell(
        format("strip -o libreal.so '%s'; ln -s libreal.so liblink.so", PROGRAM("report/plugin")));
    const char *log = RUN(stand_in, mistakes, "unloaded_library", scratch_path("liblink.so")).err;
    EXPECT_MATCH(log, "\\(in /.*/libreal.so\\)");
}

Test(memcheck, refuses_what_it_cannot_do)
{
    expect_failure(RUN(stand_in, "--leek-check=full", bugs), 1, "Unknown option: --leek-check");
    expect_failure(RUN(stand_in, "--leak-check=most", bugs), 1, "no summary yes full");
    expect_failure(RUN(stand_in, "--tool=helgrind", bugs), 1, "memcheck");
    expect_failure(RUN(stand_in, "--xml=yes", bugs), 1, "needs --xml-file");
    expect_failure(RUN(stand_in, "--log-file=/no/such/log", bugs), 1, "No such file");
    expect_failure(RUN(stand_in, "--log-file=%", bugs), 1, "% must be followed");
    expect_failure(RUN(stand_in, "-q"), 1, "no program");
    expect_failure(RUN(stand_in, "no-such-program"), 127, "no-such-program");
    EXPECT_MATCH(RUN(stand_in, "--version").out, "^valgrind-3\\.[0-9]+\\.[0-9]+");
}
