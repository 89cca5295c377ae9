#include "report/memcheck/flags.h"

#include "base/settings.h"
#include "base/text.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

#define DEFAULT_NUM_CALLERS 12
#define MAX_NUM_CALLERS 500
#define MAX_VARIABLE_NAME 256
#define TOOL_PREFIX "memcheck:"

/* These tune how Valgrind works inside, or checks that are not made here anyway. */
static const char without_effect[] =
    "allow-mismatched-debuginfo aspace-minaddr avg-transtab-entry-size command-line-only "
    "core-redzone-size debuginfo-server default-suppressions demangle dsymutil enable-debuginfod "
    "error-limit extra-debuginfo-path fair-sched freelist-big-blocks freelist-vol "
    "ignore-range-below-sp input-fd keep-debuginfo keep-stacktraces kernel-variant "
    "launched-with-multi leak-check-heuristics leak-resolution main-stacksize max-guard-pages "
    "max-stackframe max-threads merge-recursive-frames num-transtab-sectors partial-loads-ok "
    "progress-interval px-default px-file-backed read-inline-info read-var-info "
    "realloc-zero-bytes-frees redzone-size resync-filter sanity-level scheduling-quantum "
    "show-below-main show-emwarns sigill-diagnostics sim-hints smc-check soname-synonyms stats "
    "sym-offsets time-stamp unw-stack-scan-frames unw-stack-scan-thresh valgrind-stacksize "
    "vex-guest-chase vex-guest-max-insns vex-iropt-level vex-iropt-register-updates "
    "vex-iropt-unroll-thresh vex-iropt-verbosity vex-regalloc-version vgdb vgdb-poll vgdb-prefix "
    "vgdb-shadow-registers workaround-gcc296-bugs";

/* Whoever gives these expects something, unless the value is "no" or "none". */
static const char not_done[] =
    "alignment ignore-ranges modify-fds require-text-symbol trace-malloc trace-redir trace-sched "
    "trace-signals trace-symtab trace-syscalls vgdb-error vgdb-stop-at wait-for-gdb xtree-leak "
    "xtree-leak-file xtree-memory xtree-memory-file";

struct flag {
    const char *name;
    size_t length;
    const char *value;
    const char *expected; /* set if the value is bad */
};

/* The position of the word in a list that spaces separate, or -1. */
static int position_in(const char *list, const char *word, size_t length)
{
    for (int position = 0; *list; position++) {
        size_t size = strcspn(list, " ");
        if (size == length && memcmp(list, word, length) == 0)
            return position;
        list += size + (list[size] == ' ');
    }
    return -1;
}

static bool is(const struct flag *flag, const char *names)
{
    return position_in(names, flag->name, flag->length) >= 0;
}

static int choice(struct flag *flag, const char *choices)
{
    int position = position_in(choices, flag->value, strlen(flag->value));
    if (position < 0)
        flag->expected = choices;
    return position;
}

static bool yes(struct flag *flag)
{
    return choice(flag, "no yes") > 0;
}

static int number(struct flag *flag, uint64_t lowest, uint64_t highest, const char *expected)
{
    const char *digits = flag->value;
    uint64_t value = 0;
    if (!text_parse_number(&digits, 10, &value) || *digits || value < lowest || value > highest)
        flag->expected = expected;
    return (int)min_size(value, highest);
}

static int signed_number(struct flag *flag)
{
    bool is_negative = *flag->value == '-';
    flag->value += is_negative || *flag->value == '+';
    int magnitude = number(flag, 0, INT_MAX, "a number");
    return is_negative ? -magnitude : magnitude;
}

static int hexadecimal_byte(struct flag *flag)
{
    const char *digits = flag->value;
    if (starts_with(digits, "0x") || starts_with(digits, "0X"))
        digits += strlen("0x");
    char lower[sizeof "0000000000000000"] = "";
    for (size_t i = 0; digits[i] && i < sizeof lower - 1; i++)
        lower[i] = (char)(digits[i] >= 'A' && digits[i] <= 'F' ? digits[i] - 'A' + 'a' : digits[i]);
    digits = lower;
    uint64_t value = 0;
    if (!text_parse_number(&digits, 16, &value) || *digits || value > UINT8_MAX)
        flag->expected = "a hexadecimal number from 0x00 to 0xff";
    return (uint8_t)value;
}

const char *memcheck_leak_kind_name(enum leak_kind kind)
{
    static const char *const names[] = {[LEAK_DEFINITE] = "definite",
                                        [LEAK_INDIRECT] = "indirect",
                                        [LEAK_POSSIBLE] = "possible",
                                        [LEAK_REACHABLE] = "reachable"};
    return names[kind];
}

bool memcheck_parse_leak_kinds(const char *list, leak_kinds *kinds)
{
    *kinds = strcmp(list, "all") == 0 ? ALL_LEAK_KINDS : 0;
    if (*kinds || strcmp(list, "none") == 0)
        return true;
    for (; *list; list += strspn(list, ", ")) {
        size_t length = strcspn(list, ", ");
        enum leak_kind kind = 0;
        while (kind < LEAK_KIND_COUNT &&
               position_in(memcheck_leak_kind_name(kind), list, length) < 0)
            kind++;
        if (kind == LEAK_KIND_COUNT)
            return false;
        *kinds |= 1U << kind;
        list += length;
    }
    return true;
}

static bool apply_to_leaks(struct memcheck_flags *flags, struct flag *flag)
{
    leak_kinds *shown = &flags->shown_leaks;
    if (is(flag, "leak-check")) {
        int position = choice(flag, "no summary yes full");
        flags->leak_check = position > LEAK_CHECK_SUMMARY ? LEAK_CHECK_FULL
                            : position > 0                ? LEAK_CHECK_SUMMARY
                                                          : LEAK_CHECK_NO;
    } else if (is(flag, "show-leak-kinds errors-for-leak-kinds")) {
        if (!memcheck_parse_leak_kinds(flag->value,
                                       is(flag, "show-leak-kinds") ? shown : &flags->failing_leaks))
            flag->expected = "all, none, or a list of definite, indirect, possible and reachable";
    } else if (is(flag, "show-reachable")) {
        *shown = yes(flag) ? ALL_LEAK_KINDS : *shown & ~(1U << LEAK_REACHABLE);
    } else if (is(flag, "show-possibly-lost")) {
        *shown = yes(flag) ? *shown | 1U << LEAK_POSSIBLE : *shown & ~(1U << LEAK_POSSIBLE);
    } else if (is(flag, "run-libc-freeres")) {
        flags->run_libc_freeres = yes(flag);
    } else if (is(flag, "run-cxx-freeres")) {
        flags->run_cxx_freeres = yes(flag);
    } else {
        return false;
    }
    return true;
}

static bool apply_to_output(struct memcheck_flags *flags, struct flag *flag)
{
    struct destination *destination = *flag->name == 'x' ? &flags->xml_output : &flags->log;
    if (is(flag, "log-file xml-file")) {
        destination->file = flag->value;
    } else if (is(flag, "log-fd xml-fd")) {
        bool is_none = strcmp(flag->value, "-1") == 0;
        *destination = (struct destination){
            .fd = is_none ? -1 : number(flag, 0, INT_MAX, "the number of a descriptor")};
    } else if (is(flag, "log-socket xml-socket")) {
        flag->expected = "a file or descriptor instead, since sockets are not supported";
    } else if (is(flag, "xml")) {
        flags->xml = yes(flag);
    } else if (is(flag, "xml-user-comment")) {
        flags->xml_user_comment = flag->value;
    } else if (is(flag, "gen-suppressions")) {
        flags->gen_suppressions = choice(flag, "no yes all") > 0;
    } else if (is(flag, "num-callers")) {
        flags->num_callers = number(flag, 1, MAX_NUM_CALLERS, "a number from 1 to 500");
    } else if (is(flag, "error-markers")) {
        flags->error_markers = flag->value;
    } else if (is(flag, "fullpath-after")) {
        flags->fullpath_after = flag->value;
    } else if (is(flag, "show-error-list")) {
        flags->show_error_list = choice(flag, "no yes all") > 0;
    } else if (is(flag, "child-silent-after-fork")) {
        flags->child_silent_after_fork = yes(flag);
    } else {
        return false;
    }
    return true;
}

static void note_unheeded(struct memcheck_flags *flags, const struct flag *flag)
{
    char buffer[sizeof flags->unheeded];
    struct text entry = text_in(buffer, sizeof buffer);
    text_format(&entry, ", --%.*s", (int)flag->length, flag->name);
    size_t used = strlen(flags->unheeded);
    if (position_in("no none", flag->value, strlen(flag->value)) < 0 &&
        !strstr(flags->unheeded, buffer) && used + entry.length < sizeof flags->unheeded)
        memcpy(flags->unheeded + used, buffer, entry.length + 1);
}

static bool apply_to_checks(struct memcheck_flags *flags, struct flag *flag)
{
    if (is(flag, "tool")) {
        choice(flag, "memcheck");
    } else if (is(flag, "error-exitcode")) {
        flags->error_exitcode = signed_number(flag);
    } else if (is(flag, "exit-on-first-error")) {
        flags->exit_on_first_error = yes(flag);
    } else if (is(flag, "suppressions")) {
        if (flags->suppression_count < MAX_SUPPRESSION_FILES)
            flags->suppressions[flags->suppression_count++] = flag->value;
        else
            flag->expected = "at most 100 files";
    } else if (is(flag, "trace-children")) {
        flags->trace_children = yes(flag);
    } else if (is(flag, "trace-children-skip")) {
        flags->trace_children_skip = flag->value;
    } else if (is(flag, "trace-children-skip-by-arg")) {
        flags->trace_children_skip_by_arg = flag->value;
    } else if (is(flag, "track-fds")) {
        int position = choice(flag, "no yes all bad");
        flags->track_fds = position == TRACK_FDS_YES || position == TRACK_FDS_ALL
                               ? (enum track_fds)position
                               : TRACK_FDS_NO;
        if (position > TRACK_FDS_ALL)
            note_unheeded(flags, flag);
    } else if (is(flag, "malloc-fill")) {
        flags->malloc_fill = hexadecimal_byte(flag);
    } else if (is(flag, "free-fill")) {
        flags->free_fill = hexadecimal_byte(flag);
    } else if (is(flag, "show-realloc-size-zero")) {
        flags->show_realloc_size_zero = yes(flag);
    } else if (is(flag, "show-mismatched-frees")) {
        flags->show_mismatched_frees = yes(flag);
    } else if (is(flag, "undef-value-errors")) {
        flags->asked_for_undef_values = flags->undef_value_errors = yes(flag);
    } else if (is(flag, "track-origins expensive-definedness-checks")) {
        flags->asked_for_undef_values |= choice(flag, "no yes auto") > 0;
    } else if (is(flag, not_done)) {
        note_unheeded(flags, flag);
    } else {
        return is(flag, without_effect);
    }
    return true;
}

static bool apply_bare(struct memcheck_flags *flags, const char *flag)
{
    if (position_in("-q --quiet", flag, strlen(flag)) >= 0)
        flags->verbosity--;
    else if (position_in("-v --verbose", flag, strlen(flag)) >= 0)
        flags->verbosity++;
    else if (strcmp(flag, "-s") == 0)
        flags->show_error_list = true;
    else
        return strcmp(flag, "-d") == 0;
    return true;
}

bool memcheck_flags_apply(struct memcheck_flags *flags, const char *flag, struct text *error)
{
    if (apply_bare(flags, flag))
        return true;
    const char *equals = strchr(flag, '=');
    if (equals && starts_with(flag, "--")) {
        const char *name = flag + strlen("--");
        if (starts_with(name, TOOL_PREFIX))
            name += strlen(TOOL_PREFIX);
        struct flag parts = {name, (size_t)(equals - name), equals + 1, NULL};
        bool is_for_another_tool = memchr(name, ':', parts.length) != NULL;
        if (is_for_another_tool || apply_to_leaks(flags, &parts) ||
            apply_to_output(flags, &parts) || apply_to_checks(flags, &parts)) {
            if (parts.expected)
                text_format(error, "Bad option: %s; it takes: %s", flag, parts.expected);
            return !parts.expected;
        }
    }
    text_format(error, "Unknown option: %s", flag);
    return false;
}

void memcheck_flags_set_defaults(struct memcheck_flags *flags)
{
    leak_kinds usual = 1U << LEAK_DEFINITE | 1U << LEAK_POSSIBLE;
    *flags = (struct memcheck_flags){.verbosity = 1,
                                     .leak_check = LEAK_CHECK_SUMMARY,
                                     .shown_leaks = usual,
                                     .failing_leaks = usual,
                                     .num_callers = DEFAULT_NUM_CALLERS,
                                     .log.fd = STDERR_FILENO,
                                     .xml_output.fd = -1,
                                     .show_mismatched_frees = true,
                                     .run_libc_freeres = true,
                                     .run_cxx_freeres = true,
                                     .undef_value_errors = true,
                                     .show_realloc_size_zero = true,
                                     .malloc_fill = -1,
                                     .free_fill = -1};
}

/* at is on the 'q', and ends on the closing brace. */
static const char *expand_variable(const char **at, struct text *name)
{
    const char *end = strchr(*at, '}');
    if ((*at)[1] != '{' || !end)
        return "%q must be followed by {VARIABLE}";
    char buffer[MAX_VARIABLE_NAME];
    struct text variable = text_in(buffer, sizeof buffer);
    text_append(&variable, *at + strlen("q{"), (size_t)(end - *at) - strlen("q{"));
    const char *value = settings_getenv(buffer);
    if (!value)
        return "the variable that it names is not set";
    text_format(name, "%s", value);
    *at = end;
    return NULL;
}

const char *memcheck_log_name(const char *pattern, const char *directory, long pid,
                              struct text *name)
{
    char buffer[PATH_MAX];
    struct text expanded = text_in(buffer, sizeof buffer);
    const char *problem = *pattern ? NULL : "the name is empty";
    for (const char *at = pattern; *at && !problem; at++) {
        if (*at != '%' || *++at == '%')
            text_append(&expanded, at, 1);
        else if (*at == 'p')
            text_format(&expanded, "%ld", pid);
        else if (*at == 'n')
            text_format(&expanded, "1");
        else if (*at == 'q')
            problem = expand_variable(&at, &expanded);
        else
            return "% must be followed by p, n, q or %";
    }
    text_format(name, "%s%s%s", *buffer == '/' ? "" : directory, *buffer == '/' ? "" : "/", buffer);
    return !problem && (expanded.cut || name->cut) ? "the name is too long" : problem;
}
