#include "report/output.h"

#include "base/compat.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "report/first_stderr.h"
#include "report/format.h"
#include "report/helper_process.h"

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
    const struct report *report;
    enum report_format format;
    bool is_first, is_fatal;
    bool has_drained;    /* a part of the report */
    size_t whole_length; /* if all of it is in the large buffer */
    long log;
    const char *log_path;
    const char *problem; /* with the log */
};

static bool colour_wanted;

/* The last report, while all of it is in the buffer and it went to a file other than the first
 * standard error. */
static struct {
    const char *bytes;
    size_t length;
    long process;
} unseen;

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
    unseen.length = 0;
    if (delivery->format == FORMAT_JSON) {
        format_json(&writer, delivery->report);
    } else {
        write_literal(&writer, delivery->is_first ? "" : "\n");
        format_text(&writer, delivery->report);
    }
    if (large_buffer && !delivery->has_drained) {
        unseen.bytes = large_buffer;
        delivery->whole_length = writer.length;
    }
    return writer_flush(&writer);
}

static bool drain_to_stderr(void *context, const char *bytes, size_t length)
{
    struct delivery *delivery = context;
    if (delivery)
        delivery->has_drained = true;
    return output_file_write_to(notice_descriptor(), bytes, length);
}

static bool drain_to_first_stderr(void *context, const char *bytes, size_t length)
{
    (void)context;
    return output_file_write(first_stderr(), bytes, length);
}

static void deliver_to_stderr(struct delivery *delivery)
{
    int fd = notice_descriptor();
    struct termios terminal;
    deliver(delivery, drain_to_stderr, colour_wanted && SYS(ioctl, fd, TCGETS, &terminal) == 0);
    /* Where a sandbox forbids fstat, the two files cannot be told apart. */
    if (held_file_is(&first_stderr()->file, fd) || SYS(fstat, -1, NULL) != -EBADF)
        return;
    if (delivery->is_fatal) {
        deliver(delivery, drain_to_first_stderr, false);
    } else if (delivery->report->kind) {
        unseen.length = delivery->whole_length;
        unseen.process = SYS(getpid);
    }
}

void output_before_death(void)
{
    if (unseen.length && unseen.process == SYS(getpid))
        output_file_write(first_stderr(), unseen.bytes, unseen.length);
    unseen.length = 0;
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

static void write_notice(const char *label, const char *message)
{
    char buffer[KIB];
    struct writer writer = {.buffer = buffer, .capacity = sizeof buffer, .drain = drain_to_stderr};
    write_format(&writer, "==%ld==%sdangle: ", SYS(getpid), label);
    write_printable(&writer, message);
    write_literal(&writer, "\n");
    writer_flush(&writer);
}

void output_notice(const char *message)
{
    write_notice("", message);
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
    write_notice("WARNING: ", buffer);
}

static bool try_log(struct delivery *delivery)
{
    static bool warned;
    char path[PATH_MAX + sizeof ".4294967295"];
    struct text name = text_in(path, sizeof path);
    text_format(&name, "%s.%lu", settings()->log_path, delivery->report->pid);
    delivery->log_path = path;
    delivery->problem = "the writer was killed";
    helper_process_run(deliver_to_log, delivery);
    delivery->log_path = NULL;
    if (delivery->problem)
        output_warning_once(&warned, "cannot write to %s: %s; reporting here instead", path,
                            delivery->problem);
    return !delivery->problem;
}

void output_report(const struct report *report, bool is_first, bool is_fatal)
{
    struct delivery delivery = {
        .report = report, .format = settings()->format, .is_first = is_first, .is_fatal = is_fatal};
    if (!*settings()->log_path || !try_log(&delivery))
        deliver_to_stderr(&delivery);
}

void output_description(const struct report *report)
{
    deliver_to_stderr(&(struct delivery){
        .report = report, .format = FORMAT_TEXT, .is_first = true, .is_fatal = report->is_crash});
}
