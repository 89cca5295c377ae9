#include "report/memcheck/logs.h"

#include "base/compat.h"
#include "base/meta.h"
#include "base/settings.h"
#include "base/sys.h"
#include "report/output.h"
#include "report/output_file.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BUFFER_SIZE (64 * KIB)
#define MAX_COMMAND (128 * KIB)
#define LOG_MODE 0666

struct memcheck_log {
    struct printer printer;
    struct output_file output;
    bool is_own; /* no other process started it */
};

struct memcheck_flags memcheck_flags;
struct memcheck_rule *memcheck_rules;

static struct memcheck_log *text_log, *xml_log;
static struct words flag_words, command;
static const char *directory;
static long first_pid, started_pid;
static uint64_t started_at;

static _Noreturn void give_up(const char *message)
{
    output_notice(message);
    for (;;)
        SYS(exit_group, EXIT_FAILURE);
}

static void *allocate(size_t size)
{
    void *memory = meta_alloc(size);
    if (!memory)
        give_up("out of memory");
    return memory;
}

static void read_flags(const char *variable)
{
    size_t size = strlen(variable) + 1;
    char *lines = memcpy(allocate(size), variable, size);
    for (char *newline = lines; (newline = strchr(newline, '\n'));)
        *newline++ = '\0';
    const char *cursor = lines + 1;
    uint64_t pid = 0;
    if (!text_parse_number(&cursor, 10, &pid) || cursor + 1 >= lines + size)
        give_up(MEMCHECK_VARIABLE " is damaged; only dangle-valgrind should set it");
    first_pid = (long)pid;
    directory = cursor + 1;
    flag_words = (struct words){directory + strlen(directory) + 1, lines + size - 1};
    memcheck_flags_set_defaults(&memcheck_flags);
    char buffer[KIB];
    struct text error = text_in(buffer, sizeof buffer);
    for (const char *flag = flag_words.start; flag < flag_words.end; flag += strlen(flag) + 1)
        if (!memcheck_flags_apply(&memcheck_flags, flag, &error))
            give_up(buffer);
    if (memcheck_flags.xml)
        memcheck_flags.leak_check = LEAK_CHECK_FULL;
}

static void read_rules(void)
{
    for (size_t i = 0; i < memcheck_flags.suppression_count; i++) {
        const char *name = memcheck_flags.suppressions[i];
        size_t size = strlen(directory) + strlen(name) + sizeof "/";
        struct text path = text_in(allocate(size), size);
        text_format(&path, "%s%s%s", *name == '/' ? "" : directory, *name == '/' ? "" : "/", name);
        char buffer[SUPPRESSION_ERROR_SIZE];
        struct text error = text_in(buffer, sizeof buffer);
        if (!memcheck_rules_load(&memcheck_rules, path.bytes, &error))
            give_up(buffer);
    }
}

static void read_command(void)
{
    char *bytes = allocate(MAX_COMMAND);
    long length = sys_read_file("/proc/self/cmdline", bytes, MAX_COMMAND);
    command = (struct words){bytes, bytes + (length > 0 ? length : 0)};
}

static bool drain(void *output, const char *bytes, size_t length)
{
    output_file_write(output, bytes, length);
    return true;
}

static struct memcheck_log *new_log(void)
{
    struct memcheck_log *log = allocate(sizeof *log);
    log->printer = (struct printer){.writer = {.buffer = allocate(BUFFER_SIZE),
                                               .capacity = BUFFER_SIZE,
                                               .drain = drain,
                                               .context = &log->output},
                                    .flags = &memcheck_flags};
    return log;
}

static void adopt(struct memcheck_log *log, int fd)
{
    if (output_file_note(&log->output, fd))
        held_file_keep(&log->output.file, fd);
}

static bool has_pid(struct destination destination)
{
    return destination.file && strstr(destination.file, "%p");
}

/* dangle-valgrind has emptied the first process's files. XML starts afresh after exec as well. */
static void open_log(struct memcheck_log *log, struct destination destination)
{
    static bool warned;
    log->is_own = started_pid == first_pid || has_pid(destination);
    if (!destination.file) {
        adopt(log, destination.fd);
        return;
    }
    char buffer[PATH_MAX];
    struct text name = text_in(buffer, sizeof buffer);
    const char *problem = memcheck_log_name(destination.file, directory, started_pid, &name);
    bool is_new = log->is_own && (log == xml_log || started_pid != first_pid);
    int flags = O_WRONLY | O_CREAT | O_APPEND | O_NOCTTY | O_CLOEXEC | (is_new ? O_TRUNC : 0);
    long fd = problem ? -1 : SYS(openat, AT_FDCWD, buffer, flags, LOG_MODE);
    adopt(log, fd >= 0 ? (int)fd : STDERR_FILENO);
    if (fd >= 0)
        SYS(close, fd);
    else
        output_warning_once(&warned, "cannot write to %s: %s; reporting here instead", buffer,
                            problem ? problem : libc_error_text((int)-fd));
}

static void add_line(struct text *lines, const char *line)
{
    text_append(lines, line, strlen(line) + 1);
}

/* Each line is terminated. */
static void write_notice(struct text *notice)
{
    const struct memcheck_flags *flags = &memcheck_flags;
    const struct options *options = settings();
    add_line(notice, "dangle-valgrind does not check these; what does is in brackets:");
    if (flags->undef_value_errors)
        add_line(notice, flags->malloc_fill >= 0
                             ? "  any uninitialised values [leave out --malloc-fill]"
                             : "  uninitialised values in branches or on the stack [valgrind]");
    if (options->mode != MODE_EXACT)
        add_line(notice, "  some reads of freed blocks [DANGLE_OPTIONS=mode=exact]");
    if (options->fence != FENCE_AFTER) {
        add_line(notice, "  reads after a block that has no fence there "
                         "[DANGLE_OPTIONS=fence=after]");
    }
    if (options->align > 1) {
        text_format(notice, "  reads within the %d bytes before a fence", options->align - 1);
        add_line(notice, " [DANGLE_OPTIONS=align=1]");
    }
    if (options->fence != FENCE_BEFORE)
        add_line(notice, "  reads before a block [DANGLE_OPTIONS=fence=before]");
    if (options->pools != POOLS_OFF)
        add_line(notice, "  objects in the pools of Python and others [DANGLE_OPTIONS=pools=off]");
    if (*flags->unheeded) {
        text_format(notice, "It ignores%s", flags->unheeded + strlen(","));
        add_line(notice, ".");
    }
}

/* With -q, the log of a correct program stays empty unless a flag asked for what we do not do. */
static void write_openings(bool has_text, bool has_xml, bool with_notice)
{
    const struct memcheck_flags *flags = &memcheck_flags;
    char buffer[KIB];
    struct text lines = text_in(buffer, sizeof buffer);
    if (with_notice)
        write_notice(&lines);
    struct words notice = {buffer, buffer + lines.length};
    bool has_banner = has_text && flags->verbosity > 0 && !flags->xml;
    bool is_asked_for = flags->asked_for_undef_values || *flags->unheeded;
    struct printer *text = &text_log->printer;
    if (has_banner)
        print_banner(text, command);
    if (has_banner && flags->log.file)
        print_line(text, "Parent PID: %ld", SYS(getppid));
    for (const char *line = notice.start; has_banner && line < notice.end; line += strlen(line) + 1)
        print_line(text, "%s", line);
    if (with_notice && !has_banner && is_asked_for)
        print_line(text, "dangle-valgrind does not check for branches on uninitialised values%s%s.",
                   *flags->unheeded ? ", and ignores" : "",
                   *flags->unheeded ? flags->unheeded + strlen(",") : "");
    if (has_banner)
        print_line(text, "%s", "");
    if (has_xml && xml_log->is_own) {
        xml_begin(&xml_log->printer, flag_words, command, notice);
        xml_status(&xml_log->printer, "RUNNING", logs_microseconds());
    }
    logs_flush();
}

static void take_pid(void)
{
    text_log->printer.pid = xml_log->printer.pid = started_pid = SYS(getpid);
}

void logs_start(char *variable)
{
    started_at = sys_microseconds();
    read_flags(variable);
    read_rules();
    read_command();
    text_log = new_log();
    xml_log = new_log();
    take_pid();
    open_log(text_log, memcheck_flags.log);
    if (memcheck_flags.xml)
        open_log(xml_log, memcheck_flags.xml_output);
    write_openings(true, memcheck_flags.xml, *variable == MEMCHECK_FRESH);
    *variable = ' ';
}

static void follow_fork(void)
{
    if (started_pid == SYS(getpid))
        return;
    take_pid();
    xml_log->is_own = false;
    if (memcheck_flags.child_silent_after_fork) {
        text_log->output.file.mode = xml_log->output.file.mode = 0;
        return;
    }
    bool has_text = has_pid(memcheck_flags.log);
    bool has_xml = memcheck_flags.xml && has_pid(memcheck_flags.xml_output);
    if (has_text)
        open_log(text_log, memcheck_flags.log);
    if (has_xml)
        open_log(xml_log, memcheck_flags.xml_output);
    write_openings(has_text, has_xml, false);
}

struct printer *logs_text(void)
{
    follow_fork();
    return &text_log->printer;
}

struct printer *logs_xml(void)
{
    follow_fork();
    return &xml_log->printer;
}

struct printer *logs_own_xml(void)
{
    follow_fork();
    return xml_log->is_own ? &xml_log->printer : NULL;
}

void logs_flush(void)
{
    writer_flush(&text_log->printer.writer);
    writer_flush(&xml_log->printer.writer);
}

uint64_t logs_microseconds(void)
{
    return sys_microseconds() - started_at;
}
