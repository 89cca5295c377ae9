/* Which programs of a tree are checked, which escape, and the variables for pools. */
#include "launch/user.h"

#include <signal.h>
#include <string.h>

#define WAYS_WITH_A_WRAPPER                                                                        \
    "execve execv execvp execvpe execl execlp execle fexecve posix_spawn posix_spawnp"
#define WAYS WAYS_WITH_A_WRAPPER " system popen syscall"
#define WAY_COUNT (count_of(WAYS, " ") + 1)
#define PRELOADED "LD_PRELOAD=" PRELOAD_LIBRARY " "
#define GREETER PROGRAM("launch/greeter")

static void copy_probes(void)
{
    prepare("mkdir sub; for name in tool a_test sub/b_test; do cp " PROGRAM(
        "launch/probe") " $name; done");
    prepare("cp " PROGRAM("launch/static") " alone");
}

TestSuite(only, .init = copy_probes);
TestSuite(escapes, .init = copy_probes);

static void expect_output(const char *script, const char *expected)
{
    struct outcome outcome = as_user(script);
    expect_clean(outcome);
    cr_expect_str_eq(outcome.out, expected, "%s gave: %s", script, outcome.out);
}

static void expect_checked(const char *flags, const char *names)
{
    expect_output(format("dangle %s sh -c './tool; ./a_test; cd sub; ./b_test' | "
                         "sed -E 's/[a-z_]+:native //g; s/:checked//g'",
                         flags),
                  names);
}

Test(only, and_skip_match_names_and_paths)
{
    expect_checked("", "tool a_test b_test ");
    expect_checked("--only='*_test'", "a_test b_test ");
    expect_checked("--skip='*_test'", "tool ");
    expect_checked("--only='*_test' --skip='a*'", "b_test ");
    expect_checked("--only=tool --only=b_test", "tool b_test ");
    expect_checked("--only='tool,[a]_tes?'", "tool a_test ");
    expect_checked("--only='*/sub/*'", "b_test ");
    expect_checked("--only=sub/b_test", "b_test ");
    expect_checked("--only=./tool", "tool ");
    expect_checked("--only=\"$PWD/a_test\"", "a_test ");
    expect_checked("--only='*sub*,test'", "");
}

Test(only, sees_through_links_and_libtool)
{
    prepare("ln -s a_test link; mkdir .libs; cp tool .libs/lt-c_test");
    expect_output("dangle --only=a_test ./link; dangle --only=link ./link",
                  "link:checked link:checked ");
    expect_output("dangle --only=./c_test .libs/lt-c_test", "lt-c_test:checked ");
}

Test(only, holds_however_a_child_is_started)
{
    const char *loop = "for way in " WAYS "; do dangle %s ./tool $way ./a_test; done";
    struct outcome outcome = as_user(format(loop, "--only=a_test"));
    expect_clean(outcome);
    cr_expect_eq(count_of(outcome.out, "tool:native a_test:checked "), WAY_COUNT, "%s",
                 outcome.out);
    outcome = as_user(format(loop, "--skip=a_test"));
    expect_clean(outcome);
    cr_expect_eq(count_of(outcome.out, "tool:checked a_test:native "), WAY_COUNT, "%s",
                 outcome.out);
}

Test(only, works_without_the_launcher)
{
    expect_output(PRELOADED "DANGLE_OPTIONS='only=*_test' ./tool system ./a_test",
                  "tool:native a_test:checked ");
}

Test(only, does_not_reach_into_an_inner_run)
{
    expect_output("unset DANGLE_OPTIONS; "
                  "dangle --only='a:b' --depth=3 --skip=tool dangle ./tool system "
                  "'printenv DANGLE_OPTIONS'",
                  "tool:checked depth=3:\n");
}

Test(only, leaves_arguments_and_constructors_alone)
{
    expect_output("LD_PRELOAD=" GREETER " dangle --skip=tool ./tool | sed 's/greeting pooled/x/'",
                  format("%sx\ntool:native ", as_user("LD_PRELOAD=" GREETER " dangle --version "
                                                      "| grep greeting | sed 's/.*/x/'")
                                                  .out));
    scratch_script("script", "#!/bin/sh -e\nprintf '[%s]' \"$0\" \"$@\"; cat /proc/$$/comm");
    expect_output("dangle --skip=script ./script '' ./script", "[./script][][./script]script\n");
    const char *loader = "$(readelf -l tool | sed -n 's/.*interpreter: \\(.*\\)]/\\1/p')";
    need("readelf --version");
    expect_output(format("dangle --only=a_test %s --inhibit-cache ./tool execv ./a_test | "
                         "cut -d: -f2-",
                         loader),
                  "native a_test:checked \n");
}

Test(only, picks_an_interpreter_by_its_script_but_not_a_shell)
{
    scratch_script("direct", "#!./tool\n");
    scratch_script("indirect", "#!/usr/bin/env ./tool\n");
    scratch_script("wrapper", "#!/bin/sh\ngrep -c libdangle-preload /proc/$$/maps; true");
    expect_output("for glob in '*direct' tool other; do "
                  "dangle --only=\"$glob\" sh -c './direct; ./indirect'; done",
                  "direct:checked tool:checked direct:checked tool:checked "
                  "direct:native tool:native ");
    expect_output("dangle --only=wrapper ./wrapper", "0\n");
}

Test(only, reports_in_a_chosen_program_alone)
{
    expect_report(as_user(format("exec dangle --only=mistakes env '%s' read_freed", mistakes)),
                  "heap-use-after-free", SIGSEGV);
    expect_clean(as_user(format("dangle --skip=mistakes '%s' read_freed", mistakes)));
    expect_clean(as_user("dangle --only=a_test ./alone"));
}

Test(only, lets_a_program_with_a_sanitizer_run)
{
    scratch_file("empty.c", "int main(void) { return 0; }");
    need("cc -fsanitize=address empty.c -o sanitized && ./sanitized");
    expect_clean(as_user("dangle --skip=sanitized ./sanitized"));
}

Test(only, works_from_a_path_with_a_space)
{
    prepare("cp -a " INSTALLED " 'a b'");
    expect_output("XDG_RUNTIME_DIR=$PWD 'a b" BINDIR "/dangle' --only=a_test ./tool execv ./a_test",
                  "tool:native a_test:checked ");
}

Test(only, says_when_it_cannot_apply)
{
    prepare("cp " PRELOAD_LIBRARY " .");
    struct outcome outcome =
        as_user("LD_PRELOAD=$PWD/libdangle-preload.so DANGLE_OPTIONS=skip=tool ./tool");
    cr_expect_str_eq(outcome.out, "tool:checked ");
    EXPECT_IN_ORDER(outcome.err, "cannot read", "libdangle-follow.so", "do not apply");
    expect_failure(RUN(dangle, "--only=a,,b", "true"), 2, "bad value 'a,,b' for option only");
    expect_failure(RUN(dangle, "--skip=", "true"), 2, "option skip needs a value");
}

Test(only, the_first_program_with_children_off)
{
    expect_output("dangle --children=off ./tool system './a_test; ./alone; env -i ./a_test'",
                  "tool:checked a_test:native a_test:native ");
    expect_output("LD_PRELOAD=libm.so.6 dangle --children=off printenv LD_PRELOAD", "libm.so.6\n");
}

static void expect_named(const char *script, unsigned count, const char *warning)
{
    struct outcome outcome = as_user(script);
    cr_expect_eq(outcome.status, 0, "%s", script);
    cr_expect(count_of(outcome.err, warning) == count && count_of(outcome.err, "\n") == count,
              "%s:\n%s", script, outcome.err);
}

Test(escapes, are_named_however_they_start)
{
    const char *loop = "for way in %s; do dangle %s ./tool %s$way ./%s; done";
    for (const char *const *flags = LIST("", "--skip=tool"); *flags; flags++) {
        unsigned count = count_of(WAYS_WITH_A_WRAPPER, " ") + 1;
        expect_named(format(loop, WAYS_WITH_A_WRAPPER " system popen", *flags, "", "alone"),
                     count + 2, "alone is not checked: it is statically linked");
        expect_named(format(loop, WAYS_WITH_A_WRAPPER, *flags, "bare-", "a_test"), count,
                     "a_test is not checked: its environment has lost");
        expect_named(format(loop, "system popen", *flags, "bare-", "a_test"), 2,
                     "/bin/sh is not checked: its environment has lost");
        expect_clean(as_user(format("dangle %s ./tool faults ./a_test", *flags)));
    }
}

Test(escapes, are_named_once_in_each_run)
{
    scratch_script("often", "#!/bin/sh\n./alone; sh -c ./alone; cd sub; ../alone & ../alone; wait");
    expect_named("dangle ./often; dangle ./often", 2, "alone is not checked");
    expect_named(PRELOADED "./often", 1, "alone is not checked");
}

Test(escapes, are_named_to_the_user_and_not_to_the_parent)
{
    const char *script = "dangle sh -c 'test -z \"$(./alone 2>&1)\"'";
    expect_named(script, 1, "alone is not checked");
    expect_named("dangle ./tool system 'exec env -i ./a_test 2>/dev/null'", 1, "a_test is not");
}

Test(escapes, are_not_named_if_they_were_left_out)
{
    expect_clean(as_user("dangle --skip=alone sh -c ./alone; dangle --only=x sh -c ./alone"));
    expect_clean(as_user("dangle --skip=tool env -i ./tool; dangle env -i " DANGLE " ./tool"));
    expect_named("dangle --only=a_test env -i ./tool", 1, "tool is not checked");
}

Test(escapes, include_setuid_programs)
{
    need("cp /bin/id id && chown 1 id && chmod 4755 id && test $(./id -u) = 1");
    expect_named("dangle sh -c './id; ./id'", 1, "./id is not checked: it is setuid");
}

Test(pools, off_sets_each_variable)
{
    const char *show = "printenv PYTHONMALLOC USE_ZEND_ALLOC G_SLICE GLIBCXX_FORCE_NEW Malloc "
                       "ARROW_DEFAULT_MEMORY_POOL NSS_DISABLE_ARENA_FREE_LIST";
    const char *values = "malloc\n0\nalways-malloc\n1\n1\nsystem\n1\n";
    expect_output(format("PYTHONMALLOC=pymalloc dangle --pools=off %s", show), values);
    expect_output(format(PRELOADED "DANGLE_OPTIONS=pools=off %s", show), values);
    expect_output(format("dangle %s || true", show), "");
    expect_output("DANGLE_OPTIONS=pools=off LD_PRELOAD=" PRELOAD_LIBRARY ":" GREETER " /bin/true",
                  "greeting always-malloc\n");
}

Test(pools, off_uncovers_a_gobject)
{
    need("python3 -c 'import ctypes; ctypes.CDLL(\"libgobject-2.0.so.0\")'");
    scratch_file("object.py", "from ctypes import *\n"
                              "glib = CDLL('libgobject-2.0.so.0')\n"
                              "glib.g_object_new.restype = c_void_p\n"
                              "plain = c_size_t(glib.g_type_from_name(b'GObject'))\n"
                              "address = c_void_p(glib.g_object_new(plain, None))\n"
                              "glib.g_object_unref(address)\n"
                              "c_char.from_address(address.value).value\n");
    expect_report(as_user("exec dangle --pools=off python3 object.py"), "heap-use-after-free",
                  SIGSEGV);
}

Test(pools, are_mentioned_to_a_person)
{
    EXPECT_IN_ORDER(RUN(dangle, "--help").out, "Without --pools=off", "Python", "GObject");
    need("script -qec true /dev/null");
    prepare("cp /bin/true python3");
    EXPECT_IN_ORDER(as_user("script -qec 'dangle ./python3' /dev/null").out, "add --pools=off");
    expect_output("script -qec 'dangle --pools=off ./python3' /dev/null; dangle ./python3", "");
}
