/* dangle: checks the options and the program, sets the environment, and becomes the program. */
#include "base/notice.h"
#include "base/settings.h"
#include "base/text.h"
#include "launch/cli.h"
#include "launch/environment.h"
#include "launch/export_stderr.h"
#include "launch/preload.h"
#include "launch/program.h"
#include "report/leak_kinds.h"
#include "report/suppression.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define USAGE "dangle [--option=value]... [--] PROGRAM [ARG]..."
#define HELP_COLUMN 24

const char command_name[] = "dangle";
const int command_failure_status = EXIT_CANNOT_LAUNCH;

static struct options options;

static void print_option(const struct option_spec *spec)
{
    static const char *const values[] = {[OPTION_CHOICE] = "=NAME",
                                         [OPTION_NUMBER] = "=N",
                                         [OPTION_SWITCH] = "",
                                         [OPTION_PATH] = "=PATH",
                                         [OPTION_TEXT] = "=LIST"};
    char *flag = formatted("  --%s%s", spec->key, values[spec->type]);
    for (char *underscore = flag; (underscore = strchr(underscore, '_'));)
        *underscore = '-';
    printf("%-*s%s\n", HELP_COLUMN, flag, spec->help);
    free(flag);
    if (spec->type == OPTION_CHOICE) {
        int first = (int)strcspn(spec->choices, ",");
        printf("%*s%.*s (default)%s\n", HELP_COLUMN, "", first, spec->choices,
               spec->choices + first);
    } else if (spec->type == OPTION_NUMBER) {
        printf("%*s%d to %d", HELP_COLUMN, "", spec->lowest, spec->highest);
        if (spec->initial >= spec->lowest)
            printf(" (default %d)", spec->initial);
        printf("\n");
    }
}

static _Noreturn void print_help(void)
{
    printf("Usage: " USAGE "\n"
           "Runs PROGRAM and its children, and reports any use of freed memory with the\n"
           "stacks of the access, the free and the allocation.\n\n");
    for (size_t i = 0; i < option_count; i++)
        print_option(&option_specs[i]);
    printf("%-*s%s\n", HELP_COLUMN, "  --help", "print this");
    printf("%-*s%s\n", HELP_COLUMN, "  --version", "print the version");
    printf("\nWithout --pools=off, a use after free of a Python object or a GObject is missed.");
    printf("\nA daemon's reports go to " LAST_RESORT_LOG ".PID, unless --log-path is given.");
    printf("\nFlags override " OPTIONS_VARIABLE "=key=value:key=value. See dangle(1).\n");
    finish(EXIT_SUCCESS);
}

/* A later setting overrides an earlier one. */
static void export_option(const char *key, const char *value)
{
    const char *earlier = getenv(OPTIONS_VARIABLE);
    char *list = NULL;
    size_t size = 0;
    FILE *stream = must(open_memstream(&list, &size));
    if (earlier && *earlier) {
        /* A lone backslash at the end stands for itself, and must not come to escape our colon. */
        size_t length = strlen(earlier);
        size_t backslashes = 0;
        while (backslashes < length && earlier[length - 1 - backslashes] == '\\')
            backslashes++;
        fprintf(stream, "%s%s:", earlier, backslashes % 2 ? "\\" : "");
    }
    fprintf(stream, "%s=", key);
    for (; *value; value++)
        fprintf(stream, "%s%c", strchr(":\\", *value) ? "\\" : "", *value);
    if (fclose(stream) != 0 || setenv(OPTIONS_VARIABLE, list, 1) != 0)
        give_up(EXIT_CANNOT_LAUNCH, "out of memory");
    free(list);
}

static void set_option(const struct option_spec *spec, const char *value)
{
    char buffer[KIB];
    struct text error = text_in(buffer, sizeof buffer);
    if (!option_set(&options, spec, value, &error))
        give_up(EXIT_BAD_USAGE, "%s", buffer);
    export_option(spec->key, value ? value : "1");
}

static void apply_flag(const char *flag)
{
    if (strcmp(flag, "--help") == 0 || strcmp(flag, "-h") == 0)
        print_help();
    if (strcmp(flag, "--version") == 0)
        print_version();
    if (!starts_with(flag, "--"))
        give_up(EXIT_BAD_USAGE, "unknown option '%s'; options start with --, and --help lists them",
                flag);
    const char *key = flag + strlen("--");
    size_t length = strcspn(key, "=");
    char buffer[KIB];
    struct text error = text_in(buffer, sizeof buffer);
    const struct option_spec *spec = option_find(key, length, &error);
    if (!spec)
        give_up(EXIT_BAD_USAGE, "%s", buffer);
    if (!key[length] && spec->type != OPTION_SWITCH && !option_set(&options, spec, NULL, &error))
        give_up(EXIT_BAD_USAGE, "%s, as in %s=VALUE", buffer, flag);
    set_option(spec, key[length] ? key + length + 1 : NULL);
}

/* Children may start in other directories. */
static void make_paths_absolute(void)
{
    for (const struct option_spec *spec = option_specs; spec < option_specs + option_count;
         spec++) {
        const char *path = (const char *)&options + spec->offset;
        if (spec->type != OPTION_PATH || !*path || *path == '/')
            continue;
        char directory[PATH_MAX];
        if (!getcwd(directory, sizeof directory))
            give_up(EXIT_CANNOT_LAUNCH, "cannot make '%s' absolute: %s", path, strerror(errno));
        char *absolute = formatted("%s/%s", directory, path);
        set_option(spec, absolute);
        free(absolute);
    }
}

static void check_options(void)
{
    char buffer[SUPPRESSION_ERROR_SIZE];
    struct text error = text_in(buffer, sizeof buffer);
    const char *list = getenv(OPTIONS_VARIABLE);
    options_set_defaults(&options); /* the list has the flags too */
    if (list && !options_parse(&options, list, &error))
        give_up(EXIT_BAD_USAGE, OPTIONS_VARIABLE ": %s", buffer);
    if (!leak_choice_parse(&options, &(struct leak_choice){0}, &error))
        give_up(EXIT_BAD_USAGE, "%s", buffer);
    struct suppressions suppressions;
    if (*options.suppressions && !suppressions_load(&suppressions, options.suppressions, &error))
        give_up(EXIT_BAD_USAGE, "%s", buffer);
}

/* Inside another run, whose lists were made for other programs, this one would go unchecked. */
static void forget_outer_selection(void)
{
    const char *list = getenv(OPTIONS_VARIABLE);
    if (!list || !preload_list_has_ours(getenv(PRELOAD_VARIABLE)))
        return;
    struct text kept = text_in(must(strdup(list)), strlen(list) + 1);
    while (*list) {
        size_t length = 0;
        while (list[length] && list[length] != ':')
            length += list[length] == '\\' && list[length + 1] ? 2 : 1;
        length += list[length] == ':';
        if (!starts_with(list, "only=") && !starts_with(list, "skip="))
            text_append(&kept, list, length);
        list += length;
    }
    if (setenv(OPTIONS_VARIABLE, kept.bytes, 1) != 0)
        give_up(EXIT_CANNOT_LAUNCH, "out of memory");
    free(kept.bytes);
}

static void turn_pools_off(void)
{
    for (const char *const *setting = pool_settings; *setting; setting++)
        if (putenv((char *)*setting) != 0)
            give_up(EXIT_CANNOT_LAUNCH, "out of memory");
}

int main(int argc, char **argv)
{
    options_set_defaults(&options);
    forget_outer_selection();
    int first = 1;
    while (first < argc && argv[first][0] == '-' && strcmp(argv[first], "--") != 0)
        apply_flag(argv[first++]);
    if (first < argc && strcmp(argv[first], "--") == 0)
        first++;
    if (first >= argc)
        give_up(EXIT_BAD_USAGE, "no program given; usage: " USAGE "; see dangle --help");
    check_options();
    make_paths_absolute();

    char *program = program_find(argv[first]);
    program_check(program);
    if (options.pools == POOLS_OFF)
        turn_pools_off();
    program_mention_pools(program);
    const char *symbolizer = preload_export();
    if (symbolizer && !*options.symbolizer)
        export_option("symbolizer", symbolizer);
    export_stderr();

    /* Unlike execv, this gives a file without #! to the shell. */
    execvp(program, argv + first);
    give_up(errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "cannot run %s: %s", program,
            strerror(errno));
}
