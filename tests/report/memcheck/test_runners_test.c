/* dangle-valgrind under the real test runners, and beside the real Valgrind. */
#include "report/memcheck/stand_in.h"

Test(real, ctest_counts_the_defects)
{
    need("ctest");
    scratch_file("CMakeLists.txt",
                 format("cmake_minimum_required(VERSION 3.13)\nproject(p NONE)\ninclude(CTest)\n"
                        "add_test(clean \"%s\")\nadd_test(buggy \"%s\" misuse leak)\n",
                        bugs, bugs));
    const char *output = shell(format("cmake -B build '-DMEMORYCHECK_COMMAND=%s' >/dev/null && "
                                      "cd build && ctest -T memcheck",
                                      stand_in));
    EXPECT_MATCH(output, "buggy .*Defects: 6");
    EXPECT_NO_MATCH(output, "clean .*Defects");
    EXPECT_MATCH(output, "^Mismatched deallocation - 1");
    EXPECT_MATCH(output, "^Memory Leak - 1");
}

Test(real, meson_fails_the_buggy_test)
{
    need("meson");
    need("ninja");
    scratch_file("meson.build", format("project('p')\nbugs = find_program('%s')\n"
                                       "test('clean', bugs)\n"
                                       "test('buggy', bugs, args: 'misuse')\n",
                                       bugs));
    const char *output = shell(format("meson setup build >/dev/null && ! meson test -C build "
                                      "--wrapper=\"'%s' --error-exitcode=9\" 2>&1",
                                      stand_in));
    EXPECT_MATCH(output, "clean +OK");
    EXPECT_MATCH(output, "buggy +FAIL .*exit status 9");
}

/* Without addresses, process ids, and where the replacement of malloc is. */
static const char *outline_of(const char *tool, const char *rules)
{
    return shell(format("'%s' -q --leak-check=full --gen-suppressions=all --suppressions=%s '%s' "
                        "misuse leak 2>&1 >/dev/null | tee log | sed -E 's/^==[0-9]+==//; "
                        "s/0x[0-9a-fA-F]+//; s/ \\((in |vg_replace).*//'",
                        tool, rules, bugs));
}

Test(real, valgrind_says_the_same_and_its_suppressions_work)
{
    need("valgrind");
    if (RUN("valgrind", "-q", bugs).status != 0)
        cr_skip_test("Valgrind cannot run this program here");
    const char *ours = outline_of(stand_in, "/dev/null");
    const char *theirs = outline_of("valgrind", "/dev/null");
    EXPECT_IN_ORDER(theirs, "Invalid read", "Invalid write", "Invalid free", "Mismatched", "lost");
    cr_expect_str_eq(ours, theirs);
    shell("grep -v ^== log >rules");
    cr_expect_str_empty(outline_of(stand_in, "rules"));
}
