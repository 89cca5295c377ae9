#include "report/output.h"

#include "base/meta.h"
#include "base/notice.h"
#include "base/settings.h"
#include "report/format.h"
#include "report/keeper.h"
#include "report/private.h"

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
    bool is_first;
    signal_mask program_mask;
    long log;
    const char *log_path;
    const char *problem; /* with the log */
};

static bool colour_wanted;

/* Now, because the environment may point into a freed block by the time of a report. */
__attribute__((constructor)) static void read_colour_preference(void)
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
                            .colour = colour};
    if (delivery->format == FORMAT_JSON) {
        format_json(&writer, delivery->report);
    } else {
        write_literal(&writer, delivery->is_first ? "" : "\n");
        format_text(&writer, delivery->report);
    }
    return writer_flush(&writer);
}

static bool drain_to_stderr(void *context, const char *bytes, size_t length)
{
    const struct delivery *delivery = context;
    int fd = notice_descriptor();
    if (SYS(fcntl, fd, F_GETFD) == -EBADF)
        return keeper_write(bytes, length);
    if (sys_write_all(fd, bytes, length))
        return true;
    sys_forget_write_signals(delivery->program_mask);
    return false;
}

static void deliver_to_stderr(struct delivery *delivery)
{
    struct termios terminal;
    bool colour = colour_wanted && SYS(ioctl, notice_descriptor(), TCGETS, &terminal) == 0;
    deliver(delivery, drain_to_stderr, colour);
}

static bool drain_to_log(void *context, const char *bytes, size_t length)
{
    struct delivery *delivery = context;
    while (length > 0) {
        long written = SYS(write, delivery->log, bytes, length);
        if (written <= 0) {
            delivery->problem = strerrordesc_np(written ? (int)-written : EIO);
            sys_forget_write_signals(delivery->program_mask);
            return false;
        }
        bytes += written;
        length -= (size_t)written;
    }
    return true;
}

/* In a shared directory, someone else may have put something under our name. */
static const char *log_problem(long fd, const struct stat *status)
{
    if (!S_ISREG(status->st_mode))
        return "it is not a regular file";
    if (status->st_nlink > 1)
        return "it is a hard link";
    /* Some file systems give every file one owner and mode. */
    if (status->st_uid != SYS(geteuid) && status->st_size > 0)
        return "it belongs to another user";
    if ((status->st_mode & ALLPERMS) != LOG_MODE && SYS(fchmod, fd, LOG_MODE) != 0)
        return "it cannot be made private";
    return NULL;
}

static void deliver_to_log(void *argument)
{
    struct delivery *delivery = argument;
    int flags = O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    long fd = SYS(openat, AT_FDCWD, delivery->log_path, flags, LOG_MODE);
    if (fd < 0) {
        delivery->problem = fd == -ELOOP ? "it is a symbolic link" : strerrordesc_np((int)-fd);
        return;
    }
    struct stat status = {0};
    SYS(fstat, fd, &status);
    delivery->log = fd;
    delivery->problem = log_problem(fd, &status);
    /* Half a report would spoil the line of the next. */
    if (!delivery->problem && !deliver(delivery, drain_to_log, false))
        SYS(ftruncate, fd, status.st_size);
    SYS(close, fd);
}

static void write_notice(const char *label, const char *message, signal_mask program_mask)
{
    char buffer[KIB];
    struct delivery delivery = {.program_mask = program_mask};
    struct writer writer = {.buffer = buffer,
                            .capacity = sizeof buffer,
                            .drain = drain_to_stderr,
                            .context = &delivery};
    write_format(&writer, "==%ld==%sdangle: ", SYS(getpid), label);
    write_printable(&writer, message);
    write_literal(&writer, "\n");
    writer_flush(&writer);
}

static bool try_log(struct delivery *delivery)
{
    static bool warned;
    char path[PATH_MAX + sizeof ".4294967295"];
    struct text name = text_in(path, sizeof path);
    text_format(&name, "%s.%lu", settings()->log_path, delivery->report->pid);
    delivery->log_path = path;
    delivery->problem = "the writer was killed";
    private_run(deliver_to_log, delivery);
    delivery->log_path = NULL;
    if (delivery->problem && !warned) {
        char buffer[KIB];
        struct text message = text_in(buffer, sizeof buffer);
        text_format(&message, "cannot write to %.*s: %s; reporting here instead", (int)KIB / 2,
                    path, delivery->problem);
        write_notice("WARNING: ", buffer, delivery->program_mask);
        warned = true;
    }
    return !delivery->problem;
}

void output_report(const struct report *report, bool is_first, signal_mask program_mask)
{
    struct delivery delivery = {.report = report,
                                .format = settings()->format,
                                .is_first = is_first,
                                .program_mask = program_mask};
    if (!*settings()->log_path || !try_log(&delivery))
        deliver_to_stderr(&delivery);
}

void output_description(const struct report *report, signal_mask program_mask)
{
    struct delivery delivery = {
        .report = report, .format = FORMAT_TEXT, .is_first = true, .program_mask = program_mask};
    deliver_to_stderr(&delivery);
}

void output_notice(const char *message, signal_mask program_mask)
{
    write_notice("", message, program_mask);
}
