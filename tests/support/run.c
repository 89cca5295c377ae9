#include "support/run.h"

#include "base/compat.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <ftw.h>
#include <regex.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    DEFAULT_TIMEOUT_SECONDS = 60,
    POLL_MICROSECONDS = 2000,
    CANNOT_START = 127
};

static const char *read_descriptor(int fd)
{
    off_t size = lseek(fd, 0, SEEK_END);
    cr_assert_geq(size, 0);
    char *contents = calloc((size_t)size + 1, 1);
    cr_assert_eq(pread(fd, contents, (size_t)size, 0), size);
    close(fd);
    return contents;
}

static int memory_file(const char *contents, int flags)
{
    int fd = memfd_create("stream", 0);
    cr_assert_eq(pwrite(fd, contents, strlen(contents), 0), (ssize_t)strlen(contents));
    cr_assert_eq(fcntl(fd, F_SETFL, flags), 0);
    return fd;
}

/* First in the list, so that a test's own choice wins. */
static void add_option(const char *name, const char *variable)
{
    const char *value = getenv(variable);
    const char *options = getenv("DANGLE_OPTIONS");
    if (value)
        putenv((char *)format("DANGLE_OPTIONS=%s=%s:%s", name, value, options ? options : ""));
}

static _Noreturn void become(struct command command, const int streams[3])
{
    setpgid(0, 0);
    for (int fd = 0; fd < 3; fd++)
        dup2(streams[fd], fd);
    if (syscall(SYS_close_range, 3, ~0U, 0) != 0)
        for (int fd = 3; fd < FD_SETSIZE; fd++)
            close(fd);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    unsetenv("DANGLE_OPTIONS");
    for (const char *const *entry = command.env; entry && *entry; entry++)
        putenv((char *)*entry);
    add_option("revoke", "DANGLE_TEST_REVOKE");
    add_option("mode", "DANGLE_TEST_MODE");
    if (!command.directory || chdir(command.directory) == 0)
        execvp(command.argv[0], (char *const *)command.argv);
    perror(command.argv[0]);
    _exit(CANNOT_START);
}

static bool wait_for(pid_t child, unsigned seconds, int *status)
{
    for (unsigned long waited = 0; waited < seconds * 1000000UL; waited += POLL_MICROSECONDS) {
        if (waitpid(child, status, WNOHANG) == child)
            return true;
        usleep(POLL_MICROSECONDS);
    }
    kill(-child, SIGKILL);
    waitpid(child, status, 0);
    return false;
}

struct outcome run(struct command command)
{
    const int streams[3] = {memory_file(command.input ? command.input : "", 0),
                            memory_file("", O_APPEND), memory_file("", O_APPEND)};
    pid_t child = fork();
    cr_assert_geq(child, 0);
    if (child == 0)
        become(command, streams);

    int status = 0;
    unsigned seconds = command.timeout_seconds ? command.timeout_seconds : DEFAULT_TIMEOUT_SECONDS;
    const char *slowness = getenv("DANGLE_TEST_SLOWNESS");
    seconds *= slowness ? strtoul(slowness, NULL, 10) : 1;
    bool ended = wait_for(child, seconds, &status);
    close(streams[0]);
    struct outcome outcome = {.pid = child,
                              .status = WIFEXITED(status) ? WEXITSTATUS(status) : -1,
                              .signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0,
                              .out = read_descriptor(streams[1]),
                              .err = read_descriptor(streams[2])};
    cr_assert(ended, "%s did not end in %u s:\n%s", command.argv[0], seconds, outcome.err);
    return outcome;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *where)
{
    (void)status, (void)type, (void)where;
    return remove(path);
}

static void remove_tree(int status, void *path)
{
    enum {
        OPEN_DIRECTORIES = 16
    };
    (void)status;
    nftw(path, remove_entry, OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_directory(void)
{
    const char *parent = getenv("TMPDIR");
    char *path = (char *)format("%s/dangle-test-XXXXXX", parent ? parent : "/tmp");
    cr_assert_not_null(mkdtemp(path));
    on_exit(remove_tree, path);
    return path;
}

const char *format(const char *pattern, ...)
{
    char *result = NULL;
    va_list arguments;
    va_start(arguments, pattern);
    int length = vasprintf(&result, pattern, arguments);
    va_end(arguments);
    cr_assert_geq(length, 0);
    return result;
}

const char *read_file(const char *path)
{
    int fd = open(path, O_RDONLY);
    cr_assert_geq(fd, 0, "cannot read %s", path);
    return read_descriptor(fd);
}

void write_file(const char *path, const char *contents)
{
    FILE *file = fopen(path, "w");
    cr_assert(file && fputs(contents, file) >= 0 && fclose(file) == 0, "cannot write %s", path);
}

unsigned count_of(const char *text, const char *part)
{
    unsigned count = 0;
    for (; (text = strstr(text, part)); text += strlen(part))
        count++;
    return count;
}

bool matches(const char *text, const char *expression)
{
    regex_t compiled;
    cr_assert_eq(regcomp(&compiled, expression, REG_EXTENDED | REG_NEWLINE | REG_NOSUB), 0);
    bool found = regexec(&compiled, text, 0, NULL, 0) == 0;
    regfree(&compiled);
    return found;
}

bool has_in_order(const char *text, const char *const *parts)
{
    for (; *parts; parts++) {
        text = strstr(text, *parts);
        if (!text)
            return false;
        text += strlen(*parts);
    }
    return true;
}

void expect_clean(struct outcome outcome)
{
    cr_expect(outcome.status == 0 && !*outcome.err, "status %d, signal %d:\n%s", outcome.status,
              outcome.signal, outcome.err);
}

void expect_report(struct outcome outcome, const char *kind, int signal_number)
{
    cr_expect_eq(outcome.signal, signal_number, "status %d, signal %d:\n%s", outcome.status,
                 outcome.signal, outcome.err);
    cr_expect_eq(count_of(outcome.err, "ERROR: dangle: "), 1, "%s", outcome.err);
    cr_expect(matches(outcome.err, format("^==[0-9]+==ERROR: dangle: %s", kind)) &&
                  matches(outcome.err, format("^SUMMARY: dangle: %s", kind)),
              "wanted %s in:\n%s", kind, outcome.err);
}

size_t any_magnitude(unsigned *seed, int most_bits)
{
    return (size_t)rand_r(seed) % ((size_t)2 << rand_r(seed) % most_bits);
}
