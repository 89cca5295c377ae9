/* dangle-valgrind: checks Memcheck's flags, passes them to the library, and becomes dangle. */
#include "base/text.h"
#include "launch/cli.h"
#include "launch/selection.h"
#include "report/memcheck/rules.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>

#define BLANKS " \t\r\n"
#define LOG_MODE 0666

const char command_name[] = "dangle-valgrind";
const int command_failure_status = EXIT_FAILURE;

static struct memcheck_flags flags;
static FILE *exported;

static _Noreturn void print_help(void)
{
    printf("usage: dangle-valgrind [options] prog-and-args\n"
           "Stands in for valgrind --tool=memcheck, with Dangle's checks. It finds misuse of the\n"
           "heap and leaks, but not branches on uninitialised values.\n\n"
           "  --leak-check=no|summary|full     look for leaks at exit [summary]\n"
           "  --show-leak-kinds=LIST           all, none, or some of definite, indirect,\n"
           "                                   possible, reachable [definite,possible]\n"
           "  --errors-for-leak-kinds=LIST     the leaks that are errors [definite,possible]\n"
           "  --error-exitcode=N               exit with N if there were errors\n"
           "  --log-file=FILE                  write there; %%p is the process id\n"
           "  --log-fd=N                       write to this descriptor [2]\n"
           "  --xml=yes                        write XML, to --xml-file=FILE or --xml-fd=N\n"
           "  --suppressions=FILE              stay silent about the errors that FILE lists\n"
           "  --gen-suppressions=no|all        print a suppression for each error [no]\n"
           "  --num-callers=N                  frames in a stack [12]\n"
           "  --trace-children=no|yes          check the programs that it starts [no]\n"
           "  --trace-children-skip=GLOBS      except these, and all that they start\n"
           "  --undef-value-errors=no|yes      report uses of unset heap memory [yes]\n"
           "  --malloc-fill=HEX                fill new blocks with this byte\n"
           "  --free-fill=HEX                  fill blocks with it as they are freed\n"
           "  --track-fds=no|yes|all           list the descriptors left open [no]\n"
           "  -q, --quiet                       print only errors\n"
           "  --help, --version\n\n"
           "Options are also read from VALGRIND_OPTS and .valgrindrc. See dangle-valgrind(1).\n");
    finish(EXIT_SUCCESS);
}

static void apply_flag(const char *flag)
{
    if (strcmp(flag, "-h") == 0 || starts_with(flag, "--help"))
        print_help();
    if (strcmp(flag, "--version") == 0) {
        printf("valgrind-" MEMCHECK_VERSION "\n");
        finish(EXIT_SUCCESS);
    }
    char buffer[KIB];
    struct text error = text_in(buffer, sizeof buffer);
    if (strchr(flag, '\n'))
        give_up(EXIT_FAILURE, "Bad option: %s; it cannot hold a newline", flag);
    if (!memcheck_flags_apply(&flags, flag, &error))
        give_up(EXIT_FAILURE, "%s; see --help", buffer);
    fprintf(exported, "%s\n", flag);
}

/* Ends the word in place, without its quotes, and returns what follows it. As in Valgrind, a
 * backslash means nothing. */
static char *unquote_word(char *word)
{
    char *rest = word;
    for (char quote = '\0'; *rest && (quote || !strchr(BLANKS, *rest)); rest++) {
        if (*rest == quote)
            quote = '\0';
        else if (!quote && (*rest == '"' || *rest == '\''))
            quote = *rest;
        else
            *word++ = *rest;
    }
    rest += *rest != '\0';
    *word = '\0';
    return rest;
}

/* The flags point into the text, which must last. */
static void apply_words(char *text)
{
    while (*(text += strspn(text, BLANKS))) {
        const char *word = text;
        text = unquote_word(text);
        apply_flag(word);
    }
}

/* Someone else's file must not choose where we write. */
static void apply_file(const char *directory)
{
    char *path = formatted("%s/.valgrindrc", directory);
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists &&
        (!S_ISREG(status.st_mode) || status.st_uid != geteuid() || status.st_mode & S_IWOTH)) {
        complain("not reading %s: it must be a file of yours that others cannot write", path);
        exists = false;
    }
    FILE *file = exists ? fopen(path, "re") : NULL;
    static char *text;
    size_t size = 0;
    text = NULL;
    if (file && getdelim(&text, &size, '\0', file) > 0)
        apply_words(text);
    if (file)
        fclose(file);
    free(path);
}

static void apply_defaults(const char *directory)
{
    static char *words;
    const char *home = getenv("HOME");
    const char *variable = getenv("VALGRIND_OPTS");
    if (home)
        apply_file(home);
    words = must(strdup(variable ? variable : ""));
    apply_words(words);
    if (!home || strcmp(home, directory) != 0)
        apply_file(directory);
}

static void prepare_log(struct destination log, const char *flag, const char *directory)
{
    if (!log.file) {
        if (log.fd > STDERR_FILENO && fcntl(log.fd, F_GETFD) < 0)
            give_up(EXIT_FAILURE, "Bad option: %s-fd=%d; that is not open", flag, log.fd);
        return;
    }
    char buffer[PATH_MAX];
    struct text name = text_in(buffer, sizeof buffer);
    const char *problem = memcheck_log_name(log.file, directory, getpid(), &name);
    if (problem)
        give_up(EXIT_FAILURE, "Bad option: %s-file=%s; %s", flag, log.file, problem);
    /* The reader of a FIFO would take our closing it for the end. */
    struct stat status;
    if (stat(buffer, &status) == 0 && S_ISFIFO(status.st_mode))
        return;
    int fd = open(buffer, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY | O_CLOEXEC, LOG_MODE);
    if (fd < 0)
        give_up(EXIT_FAILURE, "cannot create the log file %s: %s", buffer, strerror(errno));
    close(fd);
}

static void check_flags(const char *directory)
{
    if (flags.xml && !flags.xml_output.file && flags.xml_output.fd < 0)
        give_up(EXIT_FAILURE, "Bad option: --xml=yes needs --xml-file or --xml-fd");
    static struct memcheck_rule *rules;
    char buffer[SUPPRESSION_ERROR_SIZE];
    struct text error = text_in(buffer, sizeof buffer);
    for (size_t i = 0; i < flags.suppression_count; i++)
        if (!memcheck_rules_load(&rules, flags.suppressions[i], &error))
            give_up(EXIT_FAILURE, "%s", buffer);
    prepare_log(flags.log, "--log", directory);
    if (flags.xml)
        prepare_log(flags.xml_output, "--xml", directory);
}

/* We may have been started through a link called valgrind. */
static char *find_launcher(void)
{
    char self[PATH_MAX];
    if (!realpath("/proc/self/exe", self) && !realpath((const char *)getauxval(AT_EXECFN), self))
        give_up(EXIT_FAILURE, "cannot find where it is installed: %s", strerror(errno));
    return formatted("%.*sdangle", (int)(path_tail(self) - self), self);
}

static void export_skipped_trees(void)
{
    const char *paths = flags.trace_children_skip;
    const char *words = flags.trace_children_skip_by_arg;
    unsetenv(SKIP_TREES_VARIABLE);
    if (!flags.trace_children || (!paths && !words))
        return;
    char *lists = formatted("%c%s\n%s", SKIP_TREES_FRESH, paths ? paths : "", words ? words : "");
    if (setenv(SKIP_TREES_VARIABLE, lists, 1) != 0)
        give_up(EXIT_FAILURE, "out of memory");
    free(lists);
}

static _Noreturn void launch(char **program)
{
    char **arguments = NULL;
    size_t count = 0;
    APPEND(arguments, count, find_launcher());
    APPEND(arguments, count, "--keep-going");
    if (flags.xml || flags.leak_check != LEAK_CHECK_NO)
        APPEND(arguments, count, "--leaks");
    APPEND(arguments, count,
           formatted("--depth=%zu", min_size((size_t)flags.num_callers, MAX_STACK_DEPTH)));
    APPEND(arguments, count, flags.trace_children ? "--children=on" : "--children=off");
    APPEND(arguments, count, flags.undef_value_errors ? "--unset=strict" : "--unset=off");
    APPEND(arguments, count, "--strict-calls");
    if (flags.malloc_fill >= 0)
        APPEND(arguments, count, formatted("--malloc-fill=%d", flags.malloc_fill));
    if (flags.free_fill >= 0)
        APPEND(arguments, count, formatted("--free-fill=%d", flags.free_fill));
    APPEND(arguments, count, "--");
    do
        APPEND(arguments, count, *program);
    while (*program++);
    execv(arguments[0], arguments);
    give_up(EXIT_FAILURE, "cannot run %s: %s", arguments[0], strerror(errno));
}

int main(int argc, char **argv)
{
    char directory[PATH_MAX];
    /* Only relative names need it. */
    if (!getcwd(directory, sizeof directory) || strchr(directory, '\n'))
        memcpy(directory, ".", sizeof ".");
    static char *variable;
    size_t size = 0;
    exported = must(open_memstream(&variable, &size));
    fprintf(exported, "%c%d\n%s\n", MEMCHECK_FRESH, getpid(), directory);

    int end = 1;
    bool has_defaults = true;
    for (; end < argc && argv[end][0] == '-' && strcmp(argv[end], "--") != 0; end++)
        has_defaults &= strcmp(argv[end], "--command-line-only=yes") != 0;
    memcheck_flags_set_defaults(&flags);
    if (has_defaults)
        apply_defaults(directory);
    for (int i = 1; i < end; i++)
        apply_flag(argv[i]);
    end += end < argc && strcmp(argv[end], "--") == 0;
    if (end >= argc)
        give_up(EXIT_FAILURE, "no program specified; see --help");
    check_flags(directory);
    if (fclose(exported) != 0 || setenv(MEMCHECK_VARIABLE, variable, 1) != 0)
        give_up(EXIT_FAILURE, "out of memory");
    export_skipped_trees();
    launch(argv + end);
}
