/* dangle-report: reads saved reports, names their frames, groups them and prints them. */
#include "base/settings.h"
#include "launch/cli.h"
#include "report/format.h"
#include "report/heap_graph.h"
#include "report/protocol.h"
#include "report/suppression.h"
#include "tools/binaries.h"
#include "tools/code_page.h"
#include "tools/debug_info.h"
#include "tools/holders/answer.h"
#include "tools/lines.h"
#include "tools/listing.h"
#include "tools/log.h"
#include "tools/snapshot.h"
#include "tools/source.h"

#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HELP_COLUMN 24

const char command_name[] = "dangle-report";
const int command_failure_status = EXIT_FAILURE;

struct report_flag {
    const char *name;
    const char *value; /* what --help calls it; NULL if there is none */
    const char *help;
    void (*apply)(const char *value);
};

static printer *print = print_text;
static bool merge = true;
static bool colour, all_frames;
static struct search_paths search_paths;
static struct suppressions suppressions;
static const char *suppression_path;
static struct bugs bugs;

#define FORMATS(X) X(text) X(summary) X(json) X(sarif) X(suppressions)
#define LISTED(name) ", " #name
#define FORMAT_NAMES (&FORMATS(LISTED)[sizeof ", " - 1])

static void set_format(const char *value)
{
#define ENTRY(name) {#name, print_##name},
    static const struct {
        const char *name;
        printer *print;
    } formats[] = {FORMATS(ENTRY)};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (strcmp(value, formats[i].name) == 0) {
            print = formats[i].print;
            return;
        }
    }
    give_up(EXIT_BAD_USAGE, "bad value '%s' for --format; the choices are %s", value, FORMAT_NAMES);
}

static void set_all(const char *value)
{
    (void)value;
    merge = false;
}

static void set_frames(const char *value)
{
    all_frames = strcmp(value, "all") == 0;
    if (!all_frames && strcmp(value, "short") != 0)
        give_up(EXIT_BAD_USAGE, "bad value '%s' for --frames; the choices are short, all", value);
}

static const char *existing(const char *path)
{
    if (access(path, R_OK) != 0)
        give_up(EXIT_BAD_USAGE, "%s: %s", path, strerror(errno));
    return path;
}

static void add_debug_directory(const char *value)
{
    char *absolute = must(realpath(existing(value), NULL));
    APPEND(search_paths.debug_paths, search_paths.debug_path_count, absolute);
}

static void set_sysroot(const char *value)
{
    search_paths.sysroot = must(realpath(existing(value), NULL));
}

static void set_source_directory(const char *value)
{
    source_set_directory(existing(value));
}

static void allow_debuginfod(const char *value)
{
    (void)value;
    const char *servers = getenv("DEBUGINFOD_URLS");
    if (!servers || !*servers)
        give_up(EXIT_BAD_USAGE, "--debuginfod needs the servers' addresses in DEBUGINFOD_URLS");
    search_paths.debuginfod = true;
}

static void set_suppressions(const char *value)
{
    if (suppression_path)
        give_up(EXIT_BAD_USAGE, "--suppressions can be given only once; join the files");
    suppression_path = value;
}

/* A line in a code page counts both as it is and decoded, in case the guess is wrong. */
static void load_suppressions(void)
{
    char buffer[SUPPRESSION_ERROR_SIZE];
    struct text error = text_in(buffer, sizeof buffer);
    struct rule_file file = {.name = suppression_path, .error = &error};
    if (!suppressions_load(&suppressions, suppression_path, &error) || !rule_file_read(&file))
        give_up(EXIT_BAD_USAGE, "%s", buffer);
    char *rules = NULL;
    size_t size = 0;
    FILE *stream = must(open_memstream(&rules, &size));
    bool has_code_page = false;
    for (struct text_span line; rule_file_next(&file, &line);) {
        const char *guess = NULL;
        char *raw = must(strndup(line.start, span_length(line)));
        char *decoded = code_page_decode(raw, &guess);
        fprintf(stream, "%s\n%s\n", raw, decoded ? decoded : "");
        has_code_page |= decoded != NULL;
        free(decoded);
        free(raw);
    }
    fclose(stream);
    if (has_code_page && !suppressions_parse(&suppressions, suppression_path, rules, size, &error))
        give_up(EXIT_BAD_USAGE, "%s", buffer);
    free(rules);
}

static void set_colour(const char *value)
{
    if (strcmp(value, "auto") == 0)
        colour = isatty(STDOUT_FILENO) && format_colour_wanted(getenv("NO_COLOR"), getenv("TERM"));
    else if (strcmp(value, "always") == 0 || strcmp(value, "never") == 0)
        colour = strcmp(value, "always") == 0;
    else
        give_up(EXIT_BAD_USAGE, "bad value '%s' for --color; the choices are auto, always, never",
                value);
}

static void show_version(const char *value)
{
    (void)value;
    print_version();
}

static void show_help(const char *value);

static const struct report_flag flags[] = {
    {"format", "NAME", FORMAT_NAMES, set_format},
    {"all", NULL, "print every report, not one for each bug", set_all},
    {"frames", "WHICH", "short, all: short folds the standard library's frames", set_frames},
    {"debug-dir", "PATH", "search PATH for binaries and debug files; may be repeated",
     add_debug_directory},
    {"sysroot", "DIR", "look for the other machine's files under DIR", set_sysroot},
    {"source-dir", "DIR", "the checkout that has the source files", set_source_directory},
    {"debuginfod", NULL, "also ask the servers in DEBUGINFOD_URLS", allow_debuginfod},
    {"suppressions", "PATH", "leave out the reports that the file PATH lists", set_suppressions},
    {"encoding", "NAME", "the code page of lines that are not UTF-8; guessed by default",
     code_page_set},
    {"color", "WHEN", "auto, always, never", set_colour},
    {"help", NULL, "print this", show_help},
    {"version", NULL, "print the version", show_version}};

static void show_help(const char *value)
{
    (void)value;
    printf("Usage: dangle-report [OPTION]... [FILE]...\n"
           "Prints the reports that Dangle saved in each FILE, or standard input, with their\n"
           "frames named: one for each bug, the most frequent first.\n\n");
    for (const struct report_flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
        int width = printf("  --%s%s%s", flag->name, flag->value ? "=" : "",
                           flag->value ? flag->value : "");
        printf("%*s%s\n", HELP_COLUMN - width, "", flag->help);
    }
    printf("\nLimits: %d MiB in a line, %d levels of nesting. See dangle-report(1).\n",
           MAX_LINE_MIB, MAX_NESTING);
    finish(EXIT_SUCCESS);
}

static _Noreturn void reject_flags(void)
{
    char buffer[KIB];
    struct text names = text_in(buffer, sizeof buffer);
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        text_format(&names, "%s--%s", i ? ", " : "", flags[i].name);
    give_up(EXIT_BAD_USAGE, "the options are %s", buffer);
}

static void apply_flags(int argc, char **argv)
{
    struct option options[COUNT_OF(flags) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        options[i] = (struct option){.name = flags[i].name,
                                     .has_arg = flags[i].value ? required_argument : no_argument};
    /* getopt starts its messages with this. */
    argv[0] = (char *)command_name;
    for (int index = 0, found = 0; (found = getopt_long(argc, argv, "h", options, &index)) != -1;) {
        if (found == 'h')
            show_help(NULL);
        if (found != 0)
            reject_flags();
        flags[index].apply(optarg);
    }
}

static bool take_report(struct report *report)
{
    symbolize_report(report);
    return !suppressions_match(&suppressions, report) && bugs_add(&bugs, report, merge);
}

int main(int argc, char **argv)
{
    if (argc >= 3 && strcmp(argv[1], SYMBOLIZE_FLAG) == 0)
        symbolize_for_process(argv[2], argc > 3);
    if (argc == 2 && strcmp(argv[1], SNAPSHOT_FLAG) == 0)
        snapshot_serve();
    if (argc == 3 && strcmp(argv[1], HOLDERS_FLAG) == 0)
        holders_answer(argv[2]);
    set_colour("auto");
    apply_flags(argc, argv);
    if (optind == argc && isatty(STDIN_FILENO))
        give_up(EXIT_BAD_USAGE, "no file given; name one, or - to read the terminal; see --help");
    if (suppression_path)
        load_suppressions();
    binaries_configure(&search_paths);

    struct log_totals totals = {0};
    if (optind == argc)
        log_read("-", take_report, &totals);
    for (int i = optind; i < argc; i++)
        log_read(argv[i], take_report, &totals);
    if (totals.reports == 0 && !totals.failed && !totals.damaged)
        complain("no reports found");
    if (totals.reports > 0 && bugs.count == 0)
        complain("every report is suppressed");

    if (merge)
        bugs_sort(&bugs);
    struct writer writer = writer_to(stdout);
    writer.colour = colour && print == print_text;
    writer.all_frames = all_frames;
    print(&writer, &bugs);
    writer_flush(&writer);
    finish(totals.failed || (totals.damaged && !totals.reports) ? EXIT_FAILURE : EXIT_SUCCESS);
}
