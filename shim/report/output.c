#include "report/output.h"

#include "base/compat.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "report/first_stderr.h"
#include "report/format.h"
#include "report/helper_process.h"
#include "report/unchecked.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>

/* Enough for a report to be one write, which those of other processes do not interleave with. */
#define BUFFER_SIZE (256 * KIB)
#define LOG_MODE 0600

struct delivery {
    void (*write)(struct writer *writer, const struct delivery *delivery);
    const struct report *report;
    const char *label, *message; /* of a notice */
    bool is_first;
    long process, log;
    const char *log_path;
    const char *problem; /* with the log */
};

static bool colour_wanted;

/* Now, because the environment may point into a freed block by the time of a report. */
void output_start(void)
{
    colour_wanted = format_colour_wanted(settings_getenv("NO_COLOR"), settings_getenv("TERM"));
}

static bool deliver(struct delivery *delivery, drain_function *drain, bool colour)
{
    static char *large_buffer;
    if (!large_buffer)
        large_buffer = meta_alloc(BUFFER_SIZE);
    char small_buffer[KIB];
    struct writer writer = {.buffer = large_buffer ? large_buffer : small_buffer,
                            .capacity = large_buffer ? BUFFER_SIZE : sizeof small_buffer,
                            .drain = drain,
                            .context = delivery,
                            .colour = colour,
                            .all_frames = settings()->frames == FRAMES_ALL};
    delivery->write(&writer, delivery);
    return writer_flush(&writer);
}

static bool drain_to_stderr(void *context, const char *bytes, size_t length)
{
    (void)context;
    return output_file_write_to(notice_descriptor(), bytes, length);
}

static bool drain_to_first_stderr(void *context, const char *bytes, size_t length)
{
    (void)context;
    return output_file_write(first_stderr(), bytes, length);
}

/* False if it was lost, and not because the user chose to throw standard error away. */
static bool deliver_to_stderr(struct delivery *delivery)
{
    int fd = notice_descriptor();
    struct termios terminal;
    bool is_written =
        deliver(delivery, drain_to_stderr, colour_wanted && SYS(ioctl, fd, TCGETS, &terminal) == 0);
    /* Where a sandbox forbids fstat, the two files cannot be told apart. */
    if (held_file_is(&first_stderr()->file, fd) || SYS(fstat, -1, NULL) != -EBADF)
        return true;
    return deliver(delivery, drain_to_first_stderr, false) ||
           (is_written && !notice_leads_nowhere(fd));
}

static bool drain_to_log(void *context, const char *bytes, size_t length)
{
    struct delivery *delivery = context;
    signal_mask earlier = sys_pending_signals();
    while (length > 0) {
        long written = SYS(write, delivery->log, bytes, length);
        if (written <= 0) {
            delivery->problem = libc_error_text(written ? (int)-written : EIO);
            sys_forget_write_signals(earlier);
            return false;
        }
        bytes += written;
        length -= (size_t)written;
    }
    return true;
}

/* In a shared directory, someone else may have put something under our name. Some file systems
 * give every file one owner and mode, so the file that we made ourselves is beyond doubt. */
static const char *log_problem(long fd, const struct stat *status, bool is_new)
{
    static ino_t own_inode;
    if (is_new)
        own_inode = status->st_ino;
    bool is_own = status->st_ino == own_inode;
    if (!S_ISREG(status->st_mode))
        return "it is not a regular file";
    if (!is_own && status->st_nlink > 1)
        return "it is a hard link";
    if (!is_own && status->st_uid != SYS(geteuid))
        return "it belongs to another user";
    if ((status->st_mode & ALLPERMS) != LOG_MODE && SYS(fchmod, fd, LOG_MODE) != 0 && !is_own)
        return "it cannot be made private";
    return NULL;
}

static void deliver_to_log(void *argument)
{
    struct delivery *delivery = argument;
    int flags = O_WRONLY | O_APPEND | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    long fd = SYS(openat, AT_FDCWD, delivery->log_path, flags | O_CREAT | O_EXCL, LOG_MODE);
    bool is_new = fd >= 0;
    if (fd == -EEXIST)
        fd = SYS(openat, AT_FDCWD, delivery->log_path, flags);
    if (fd < 0) {
        delivery->problem = fd == -ELOOP ? "it is a symbolic link" : libc_error_text((int)-fd);
        return;
    }
    struct stat status = {0};
    SYS(fstat, fd, &status);
    delivery->log = fd;
    delivery->problem = log_problem(fd, &status, is_new);
    /* Half a report would spoil the line of the next. */
    if (!delivery->problem && !deliver(delivery, drain_to_log, false))
        SYS(ftruncate, fd, status.st_size);
    SYS(close, fd);
}

/* Leaves the file's name in path, and any cause of failure in the delivery. */
static bool try_log(struct delivery *delivery, const char *prefix, struct text *path)
{
    text_format(path, "%s.%ld", prefix, SYS(getpid));
    delivery->log_path = path->bytes;
    delivery->problem = "the writer was killed";
    helper_process_run(deliver_to_log, delivery);
    delivery->log_path = NULL;
    return !delivery->problem;
}

static void deliver_somewhere(struct delivery *delivery)
{
    char buffer[sizeof LAST_RESORT_LOG ".4294967295"];
    struct text path = text_in(buffer, sizeof buffer);
    if (!deliver_to_stderr(delivery) && (delivery->report || !*settings()->log_path))
        try_log(delivery, LAST_RESORT_LOG, &path);
}

static void write_notice(struct writer *writer, const struct delivery *delivery)
{
    write_format(writer, "==%ld==%sdangle: ", delivery->process, delivery->label);
    write_printable(writer, delivery->message);
    write_literal(writer, "\n");
}

static void deliver_notice(const char *label, const char *message)
{
    deliver_somewhere(&(struct delivery){
        .write = write_notice, .process = SYS(getpid), .label = label, .message = message});
}

void output_notice(const char *message)
{
    deliver_notice("", message);
}

void output_warning_once(bool *said, const char *format, ...)
{
    if (*said)
        return;
    *said = true;
    char buffer[PATH_MAX + KIB];
    struct text message = text_in(buffer, sizeof buffer);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&message, format, arguments);
    va_end(arguments);
    deliver_notice("WARNING: ", buffer);
}

static void deliver_as_chosen(struct delivery *delivery)
{
    static bool warned;
    char buffer[PATH_MAX + sizeof ".4294967295"];
    struct text path = text_in(buffer, sizeof buffer);
    if (*settings()->log_path) {
        if (try_log(delivery, settings()->log_path, &path))
            return;
        output_warning_once(&warned, "cannot write to %s: %s; reporting here instead", buffer,
                            delivery->problem);
    }
    deliver_somewhere(delivery);
}

static void write_text(struct writer *writer, const struct delivery *delivery)
{
    write_literal(writer, delivery->is_first ? "" : "\n");
    format_text(writer, delivery->report);
}

static void write_json(struct writer *writer, const struct delivery *delivery)
{
    format_json(writer, delivery->report);
}

void output_report(const struct report *report, bool is_first)
{
    deliver_as_chosen(
        &(struct delivery){.write = settings()->format == FORMAT_JSON ? write_json : write_text,
                           .report = report,
                           .is_first = is_first});
}

/* Under another tool's name, so that readers of version 1 do not take it for a report. */
static void write_unchecked(struct writer *writer, const struct delivery *delivery)
{
    write_format(writer, "{\"tool\":\"dangle-summary\",\"process\":{\"pid\":%ld},\"unchecked\":[",
                 delivery->process);
    const struct unchecked *note = NULL;
    for (size_t i = 0; (note = unchecked_at(i)); i++) {
        write_literal(writer, i ? ",{\"what\":" : "{\"what\":");
        write_json_string(writer, note->what);
        write_literal(writer, ",\"cause\":");
        write_json_string(writer, note->cause);
        write_literal(writer, "}");
    }
    write_literal(writer, "]}\n");
}

void output_unchecked(void)
{
    deliver_as_chosen(&(struct delivery){.write = write_unchecked, .process = SYS(getpid)});
}

void output_description(const struct report *report)
{
    deliver_somewhere(&(struct delivery){.write = write_text, .report = report, .is_first = true});
}
