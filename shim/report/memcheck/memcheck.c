/* Reporting as Valgrind's Memcheck does, for dangle-valgrind. */
#include "report/sink.h"

#include "base/compat.h"
#include "base/meta.h"
#include "base/settings.h"
#include "base/sys.h"
#include "base/wordmap.h"
#include "report/blame.h"
#include "report/compose.h"
#include "report/frame_names.h"
#include "report/heap_totals.h"
#include "report/helper_process.h"
#include "report/leak_query.h"
#include "report/memcheck/client.h"
#include "report/memcheck/logs.h"
#include "report/memcheck/match.h"
#include "report/memcheck/real_paths.h"
#include "report/tally.h"
#include "report/unchecked.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

/* Errors of one kind are the same if this many frames are. */
#define FRAMES_OF_A_CONTEXT 4

// NOLINTBEGIN(bugprone-reserved-identifier): what glibc and libstdc++ provide for leak checkers
void __libc_freeres(void);
void _ZN9__gnu_cxx9__freeresEv(void) __attribute__((weak));
// NOLINTEND(bugprone-reserved-identifier)

struct count {
    uint64_t errors, contexts;
};

static const struct memcheck_flags *const flags = &memcheck_flags;

static struct {
    struct wordmap by_stacks, by_context;
    struct context *contexts; /* that are not suppressed */
    struct count reported, suppressed;
    uint64_t next_unique, last_thread;
    bool has_ended, has_heap_summary, has_finished;
} run;

/* Too large for the stack that comes with the lock. */
static struct composition composition;
static struct finding finding;

static int finish(int status);

static void start(void)
{
    frame_names_add_linker_names();
    logs_start((char *)settings_getenv(MEMCHECK_VARIABLE));
}

static bool is_chatty(void)
{
    return flags->verbosity > 0 && !flags->xml;
}

static void blank_line(void)
{
    print_line(logs_text(), "%s", "");
}

static void show_finding(uint64_t unique)
{
    if (run.has_finished)
        return;
    shown_frame_set_library(module_of_dangle());
    if (flags->xml) {
        xml_finding(logs_xml(), &finding, unique);
    } else {
        if (finding.class != CLASS_LEAK && finding.thread != max_size(run.last_thread, 1))
            print_line(logs_text(), "Thread %lu:", finding.thread);
        run.last_thread = finding.thread;
        print_finding(logs_text(), &finding);
        if (flags->gen_suppressions)
            print_rule(logs_text(), &finding);
    }
    logs_flush();
}

static uint64_t context_key(const struct report *report)
{
    uint64_t hash = hash_step(hash_string(0, finding.kind), finding.size);
    /* Where damage was found says little about which bug did it. */
    if (report->found_later)
        return hash_step(hash, blame_signature(report));
    for (struct shown_frame frame = {0};
         frame.number < FRAMES_OF_A_CONTEXT && shown_frame_next(finding.stack, &frame);)
        hash = hash_step(hash_string(hash, frame.function), frame.pc);
    return hash;
}

/* The context of the finding, which is shown if it is new. */
static struct context *context_of(const struct report *report)
{
    static struct context spare;
    struct memcheck_rule *rule = memcheck_rules_match(memcheck_rules, &finding);
    uint64_t key = hash_step(context_key(report), (uintptr_t)rule);
    struct context *context = (struct context *)wordmap_get(&run.by_context, key);
    if (context)
        return context;
    context = meta_alloc(sizeof *context);
    context = context ? context : &spare;
    *context = (struct context){.unique = run.next_unique++, .rule = rule};
    wordmap_set(&run.by_context, key, (uintptr_t)context);
    (rule ? &run.suppressed : &run.reported)->contexts++;
    if (!rule && context != &spare) {
        context->next = run.contexts;
        run.contexts = context;
    }
    if (!rule)
        show_finding(context->unique);
    return context;
}

static enum verdict count_in(struct context *context)
{
    context->count++;
    if (context->rule) {
        context->rule->uses++;
        run.suppressed.errors++;
        return VERDICT_SUPPRESSED;
    }
    client_counts.errors = ++run.reported.errors;
    return VERDICT_REPORTED;
}

static bool is_turned_off(enum error_kind kind)
{
    if (kind == ERROR_ALLOC_DEALLOC_MISMATCH || kind == ERROR_NEW_DELETE_TYPE_MISMATCH)
        return !flags->show_mismatched_frees;
    return kind == ERROR_REALLOC_TO_ZERO && !flags->show_realloc_size_zero;
}

static enum verdict judge(const struct error *error)
{
    if (is_turned_off(error->kind) || client_errors_disabled)
        return VERDICT_SUPPRESSED;
    struct context *context = (struct context *)wordmap_get(&run.by_stacks, tally_key(error));
    if (!context) {
        compose_stacks(&composition, error, sys_microseconds());
        real_paths_apply(&composition.report);
        finding_of_error(&finding, error->kind, &composition.report);
        context = context_of(&composition.report);
        wordmap_set(&run.by_stacks, tally_key(error), (uintptr_t)context);
    }
    enum verdict verdict = count_in(context);
    if (verdict == VERDICT_REPORTED && flags->exit_on_first_error) {
        if (!flags->xml)
            print_line(logs_text(), "Exit program on first error (--exit-on-first-error=yes)");
        run.has_heap_summary = true;
        SYS(exit_group, finish(0));
    }
    return verdict;
}

static enum leak_check leak_check(void)
{
    if (!leak_query)
        return flags->leak_check;
    return leak_query->is_summary ? LEAK_CHECK_SUMMARY : LEAK_CHECK_FULL;
}

static bool is_among(leak_kinds kinds, const struct leak_group *group)
{
    return leak_check() == LEAK_CHECK_FULL && kinds >> group->kind & 1 && leak_query_wants(group);
}

static bool names_leak(const struct leak_group *group)
{
    return is_among(flags->shown_leaks, group) || (memcheck_rules && leak_check() != LEAK_CHECK_NO);
}

/* Returns whether it is suppressed. */
static bool take_leak(const struct leak_group *groups, size_t index, size_t count)
{
    const struct leak_group *group = &groups[index];
    struct memcheck_rule *rule = NULL;
    if (names_leak(group)) {
        struct error error = error_of_leak(group);
        compose_stacks(&composition, &error, 0);
        real_paths_apply(&composition.report);
        finding_of_leak(&finding, &composition.report, group->indirect_bytes, index + 1, count);
        rule = memcheck_rules_match(memcheck_rules, &finding);
    }
    if (rule)
        rule->uses++;
    else if (is_among(flags->shown_leaks, group))
        show_finding(run.next_unique++);
    if (is_among(flags->failing_leaks, group)) {
        struct count *total = rule ? &run.suppressed : &run.reported;
        total->errors++;
        total->contexts++;
    }
    return rule != NULL;
}

static void print_amount(const char *label, struct amount amount)
{
    const char *const margin = "                   ";
    print_line(logs_text(), "%s%s: %s bytes in %s blocks", margin + 1 + strlen(label), label,
               GROUPED(amount.bytes), GROUPED(amount.blocks));
}

/* found is what a search for leaks found in use, or NULL. */
static void print_heap_summary(const struct amount *found)
{
    if (run.has_heap_summary)
        return;
    struct heap_totals totals = {0};
    bool has_totals = heap_totals_get(&totals);
    if (!found && !has_totals)
        return;
    run.has_heap_summary = true;
    struct amount live = {totals.live_bytes, totals.live_blocks};
    /* The search leaves out what libc allocated for us. */
    if (found && found->blocks <= live.blocks && found->bytes <= live.bytes) {
        totals.allocated_blocks -= live.blocks - found->blocks;
        totals.allocated_bytes -= live.bytes - found->bytes;
        live = *found;
    }
    blank_line();
    print_line(logs_text(), "HEAP SUMMARY:");
    print_amount("in use at exit", found ? *found : live);
    if (has_totals)
        print_line(logs_text(), "  total heap usage: %s allocs, %s frees, %s bytes allocated",
                   GROUPED(totals.allocated_blocks), GROUPED(totals.allocated_blocks - live.blocks),
                   GROUPED(totals.allocated_bytes));
    blank_line();
}

static struct amount total_of(const struct leak_group *groups, size_t count)
{
    struct amount total = {0};
    for (size_t i = 0; i < count; i++) {
        total.bytes += groups[i].bytes;
        total.blocks += groups[i].blocks;
    }
    return total;
}

static void print_leak_summary(const struct amount *amounts, struct amount suppressed)
{
    print_line(logs_text(), "LEAK SUMMARY:");
    uint64_t blocks = 0;
    for (enum leak_kind kind = 0; kind < LEAK_KIND_COUNT; kind++) {
        print_amount(finding_leak_words(kind), amounts[kind]);
        blocks += amounts[kind].blocks;
    }
    print_amount("suppressed", suppressed);
    if (blocks && leak_check() == LEAK_CHECK_SUMMARY)
        print_line(logs_text(), "Rerun with --leak-check=full to see details of leaked memory");
    else if (amounts[LEAK_REACHABLE].blocks && !(flags->shown_leaks >> LEAK_REACHABLE & 1))
        print_line(logs_text(), "Add --show-leak-kinds=all to see the reachable blocks");
}

static size_t report_leaks(const struct leak_group *groups, size_t count)
{
    struct amount in_use = total_of(groups, count);
    if (is_chatty() && run.has_ended)
        print_heap_summary(&in_use);
    struct amount amounts[LEAK_KIND_COUNT] = {0};
    struct amount suppressed = {0};
    for (size_t i = 0; i < count; i++) {
        struct amount *amount =
            take_leak(groups, i, count) ? &suppressed : &amounts[groups[i].kind];
        amount->bytes += groups[i].bytes;
        amount->blocks += groups[i].blocks;
    }
    client_counts = (struct client_counts){.errors = run.reported.errors, .suppressed = suppressed};
    memcpy(client_counts.leaks, amounts, sizeof amounts);
    if (is_chatty() && leak_check() != LEAK_CHECK_NO) {
        if (count)
            print_leak_summary(amounts, suppressed);
        else
            print_line(logs_text(), "All heap blocks were freed -- no leaks are possible");
        blank_line();
    }
    logs_flush();
    return amounts[LEAK_DEFINITE].blocks + amounts[LEAK_INDIRECT].blocks;
}

struct thread_count {
    long process;
    bool is_alone;
};

static void count_threads(void *argument)
{
    struct thread_count *threads = argument;
    char name[sizeof "/proc/4294967295/status"];
    struct text path = text_in(name, sizeof name);
    text_format(&path, "/proc/%ld/status", threads->process);
    char status[4 * KIB];
    threads->is_alone =
        sys_read_file(name, status, sizeof status) > 0 && strstr(status, "\nThreads:\t1\n");
}

/* Not while another thread may be using it. */
static void release_runtime(void)
{
    struct thread_count threads = {SYS(getpid), libc_is_single_threaded()};
    if (!threads.is_alone)
        helper_process_run(count_threads, &threads);
    if (threads.is_alone && flags->run_cxx_freeres && _ZN9__gnu_cxx9__freeresEv)
        _ZN9__gnu_cxx9__freeresEv();
    if (threads.is_alone && flags->run_libc_freeres)
        __libc_freeres();
}

static void note_end(void)
{
    if (!run.has_ended && logs_own_xml())
        xml_status(logs_own_xml(), "FINISHED", logs_microseconds());
    run.has_ended = true;
}

static void print_counts(void)
{
    struct printer *text = logs_text();
    for (const struct memcheck_rule *rule = memcheck_rules; rule; rule = rule->next) {
        if (!rule->uses || (!flags->show_error_list && flags->verbosity < 2))
            continue;
        write_format(&text->writer, "--%ld-- used_suppression: %6lu ", text->pid, rule->uses);
        write_printable(&text->writer, rule->name);
        write_literal(&text->writer, " ");
        write_printable(&text->writer, rule->file);
        write_format(&text->writer, ":%u\n", rule->line);
    }
    print_line(text, "ERROR SUMMARY: %lu errors from %lu contexts (suppressed: %lu from %lu)%s",
               run.reported.errors, run.reported.contexts, run.suppressed.errors,
               run.suppressed.contexts, unchecked_at(0) ? ", but not everything was checked" : "");
}

/* Each was a warning on standard error, so a quiet log there has them already. */
static void print_unchecked(void)
{
    bool is_elsewhere = flags->log.file || flags->log.fd != STDERR_FILENO;
    const struct unchecked *note = NULL;
    for (size_t i = 0; (is_chatty() || is_elsewhere) && (note = unchecked_at(i)); i++)
        print_line(logs_text(), "Warning: %s were not checked: %s", note->what, note->cause);
}

static int finish(int status)
{
    note_end();
    if (!run.has_finished && is_chatty())
        print_heap_summary(NULL);
    if (!run.has_finished)
        print_unchecked();
    if (!run.has_finished && logs_own_xml())
        xml_end(logs_own_xml(), run.contexts, memcheck_rules);
    if (!run.has_finished && !flags->xml && (is_chatty() || flags->show_error_list))
        print_counts();
    run.has_finished = true;
    logs_flush();
    return run.reported.errors && flags->error_exitcode ? flags->error_exitcode : status;
}

static const char *signal_name(int number)
{
#define NAMED(name) [name] = #name
    static const char *const names[] = {
        NAMED(SIGHUP),  NAMED(SIGINT),  NAMED(SIGQUIT), NAMED(SIGILL),  NAMED(SIGTRAP),
        NAMED(SIGABRT), NAMED(SIGBUS),  NAMED(SIGFPE),  NAMED(SIGSEGV), NAMED(SIGPIPE),
        NAMED(SIGALRM), NAMED(SIGTERM), NAMED(SIGSYS)};
    return (size_t)number < COUNT_OF(names) && names[number] ? names[number] : "a signal";
}

static void note_death(int signal_number, const struct report *crash)
{
    static bool is_noted;
    if (run.has_finished || is_noted)
        return;
    is_noted = true;
    if (crash && crash->access != ACCESS_NONE) {
        finding_of_error(&finding, ANY_KIND, crash);
        count_in(context_of(crash));
    }
    const struct report_stack *stack = crash ? &crash->stacks[ROLE_USE] : NULL;
    if (logs_own_xml()) {
        xml_fatal_signal(logs_own_xml(), signal_number, signal_name(signal_number), stack);
    } else if (!flags->xml && (flags->verbosity > 0 || crash)) {
        blank_line();
        print_line(logs_text(), "Process terminating with default action of signal %d (%s)",
                   signal_number, signal_name(signal_number));
        if (crash)
            print_line(logs_text(), " %s", crash->description);
        print_stack(logs_text(), stack);
    }
    logs_flush();
}

static void forget_parent(void)
{
    wordmap_clear(&run.by_stacks);
    wordmap_clear(&run.by_context);
    run.contexts = NULL;
    client_counts.errors = 0;
    run.reported = run.suppressed = (struct count){0};
    for (struct memcheck_rule *rule = memcheck_rules; rule; rule = rule->next)
        rule->uses = 0;
}

const struct sink memcheck_sink = {.logs_every_end = true,
                                   .lists_reachable = true,
                                   .start = start,
                                   .error = judge,
                                   .names_leak = names_leak,
                                   .leaks = report_leaks,
                                   .death = note_death,
                                   .exit_handlers_done = release_runtime,
                                   .program_ended = note_end,
                                   .finish = finish,
                                   .forked = forget_parent};
