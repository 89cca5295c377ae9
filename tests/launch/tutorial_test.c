/* Runs what dangle-tutorial(7) shows, taken from the page itself. */
#include "launch/user.h"

#include <signal.h>
#include <string.h>

#define DISPLAY_START "\n.Bd -literal -offset indent\n"
#define THE_BUG "heap-use-after-free list.c:22 in free_list"

/* The text of a subsection's nth display, from 0. */
static const char *display(const char *subsection, unsigned number)
{
    const char *start =
        strstr(read_file(SOURCE_DIR "/man/dangle-tutorial.7"), format("\n.Ss %s\n", subsection));
    cr_assert_not_null(start, "%s", subsection);
    const char *next = strstr(start + 1, "\n.S");
    for (unsigned i = 0; i <= number; i++) {
        start = strstr(start, DISPLAY_START);
        cr_assert(start && start < next, "%s has no display %u", subsection, i);
        start += strlen(DISPLAY_START);
    }
    return format("%.*s", (int)(strstr(start, "\n.Ed\n") + 1 - start), start);
}

static void write_program(void)
{
    need("cc --version");
    scratch_file("list.c", display("The program", 0));
}

TestSuite(tutorial, .init = write_program);

/* Without what varies: addresses, process ids and directories. */
static const char *outline(const char *text)
{
    const char *script = "s/0x[0-9a-f]+|==[0-9]+|tid [0-9]+/N/g; s, [^ ]*/list.c, list.c,";
    return run((struct command){.argv = LIST("sed", "-E", script), .input = text}).out;
}

static const char *all_output(struct outcome outcome)
{
    return outline(format("%s%s", outcome.out, outcome.err));
}

static void expect_bug(struct outcome outcome, bool fails)
{
    cr_expect_eq(outcome.status != 0, fails, "status %d:\n%s", outcome.status, all_output(outcome));
    EXPECT_IN_ORDER(all_output(outcome), THE_BUG);
}

Test(tutorial, goes_from_the_crash_to_the_fix)
{
    const char *real = all_output(as_user(display("Run it under Dangle", 0)));
    char *shown = (char *)outline(display("Run it under Dangle", 1));
    for (const char *rest = real; *shown;) {
        const char *line = strsep(&shown, "\n");
        rest = strstr(rest, line);
        cr_assert_not_null(rest, "no '%s' in:\n%s", line, real);
    }

    const char *program = display("The program", 0);
    scratch_file("list.c", format("%.*s%s%s", (int)(strstr(program, "static void free") - program),
                                  program, display("Fix it", 0), strstr(program, "int main")));
    struct outcome outcome = as_user(display("Fix it", 1));
    expect_clean(outcome);
    cr_expect_str_eq(outcome.out, "done\n");
}

Test(tutorial, make_check)
{
    need("make --version");
    scratch_file("empty.c", "int unused;\n");
    scratch_file("Makefile", "LIBTOOL = '" BUILD_DIR "/libtool' --quiet --tag=CC\n"
                             "check: list_test\n\t./list_test\n"
                             "list_test:\n"
                             "\t$(LIBTOOL) --mode=compile cc -c empty.c\n"
                             "\t$(LIBTOOL) --mode=link cc empty.lo -rpath /nowhere -o libempty.la\n"
                             "\t$(LIBTOOL) --mode=link cc -g list.c libempty.la -o $@\n");
    struct outcome outcome = as_user(display("make check", 0));
    expect_bug(outcome, true);
    EXPECT_NO_MATCH(outcome.err, "WARNING");
    prepare("test -x .libs/list_test");
    EXPECT_IN_ORDER(outline(as_user(display("make check", 1)).out), THE_BUG);
}

Test(tutorial, ctest_and_linking)
{
    need("cmake --version");
    scratch_file("CMakeLists.txt", format("cmake_minimum_required(VERSION 3.13)\n"
                                          "project(list C)\n"
                                          "include(CTest)\n"
                                          "add_executable(plain list.c)\n"
                                          "add_test(plain plain)\n"
                                          "add_executable(list list.c)\n%s",
                                          display("Linking instead", 0)));
    prepare("cmake -DCMAKE_BUILD_TYPE=Debug .; cmake --build .");
    expect_bug(as_user(display("CTest", 0)), true);
    EXPECT_IN_ORDER(as_user(display("CTest", 1)).out,
                    "Memory checking results:", "Uninitialized Memory Read - 1");
    expect_bug(as_user("./list"), true);
    expect_bug(as_user(format("rm list; %s ./list", display("Linking instead", 1))), true);
}

Test(tutorial, meson)
{
    need("meson --version && ninja --version");
    scratch_file("meson.build",
                 "project('list', 'c')\ntest('list', executable('list', 'list.c'))\n");
    prepare("meson setup build");
    expect_bug(as_user(format("cd build; %s", display("Meson", 0))), true);
}

Test(tutorial, pytest)
{
    need("python3 -m pytest --version");
    scratch_file("test_object.py", "import ctypes\n"
                                   "def test_object():\n"
                                   "    address = id(bytes(100))\n"
                                   "    ctypes.c_char.from_address(address).value\n");
    struct outcome outcome = as_user(format("exec %s", display("pytest", 0)));
    cr_expect_eq(outcome.signal, SIGSEGV);
    cr_expect_eq(count_of(outcome.err, "ERROR: dangle: heap-use-after-free"), 1, "%s", outcome.err);
}

#define GDB_SCRIPT BINDIR "/../share/dangle/dangle-gdb.py"

Test(tutorial, gdb)
{
    need("gdb -nx -batch -ex run --args true | grep 'exited normally'");
    prepare("cc -g list.c -o list");
    scratch_file("typed", format("source " INSTALLED "%s\n%s", GDB_SCRIPT, display("gdb", 1)));
    EXPECT_IN_ORDER(all_output(as_user(format("exec <typed 2>&1; %s", display("gdb", 0)))),
                    "received signal", "node = node->next", "#1", "in main", "freed by",
                    "allocated by", "node   (", THE_BUG);
}

/* No service manager runs here: the unit is verified, and its command run with its environment. */
Test(tutorial, systemd)
{
    prepare("cc -g list.c -o list; mkdir -p log/list");
    scratch_file("unit", display("A systemd service", 0));
    prepare("sed 's,/usr/local/bin/dangle," INSTALLED BINDIR "/dangle,; "
            "s,/usr/local/bin/list,'\"$PWD/list,\" unit >list.service");
    struct outcome outcome =
        as_user("exec env -i $(sed -n \"s,%L,$PWD/log,; s/^Environment=//p\" list.service) "
                "$(sed -n 's/^ExecStart=//p' list.service)");
    cr_expect_eq(outcome.signal, SIGSEGV);
    scratch_file("later", display("A systemd service", 1));
    EXPECT_IN_ORDER(all_output(as_user("sed 's,/var/,,' later | sh")), THE_BUG);
    need("systemd-analyze --version");
    outcome = as_user("XDG_RUNTIME_DIR=$PWD systemd-analyze --man=no verify ./list.service");
    cr_expect_eq(outcome.status, 0, "%s", outcome.err);
    EXPECT_NO_MATCH(outcome.err, "list\\.service");
}

/* No container engine runs here: the files are copied to a root, and the command is run on them
 * with an empty environment and a container's restrictions. */
Test(tutorial, container)
{
    prepare("mkdir -p staged/usr; cp -a " INSTALLED BINDIR "/.. staged/usr/local");
    need("test -x staged/usr/local/bin/dangle");
    need(PROGRAM("launch/confine") " /bin/true");
    scratch_file("Dockerfile", display("A container", 0));
    prepare("cc -g list.c -o list; grep ^COPY Dockerfile | while read _ from to; do "
            "mkdir -p root$(dirname $to); cp -a $from root$to; done");
    struct outcome outcome =
        as_user("env -i " PROGRAM("launch/confine") " $(sed -En 's,\"/,\"root/,g; s/[][\",]//g; "
                                                    "s/^(ENTRYPOINT|CMD)//p' Dockerfile)");
    cr_expect_eq(outcome.status, 99);
    expect_bug(outcome, true);
}
