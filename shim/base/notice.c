#include "base/notice.h"

#include "base/held_file.h"
#include "base/sys.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#define LINE_CAPACITY 512

/* Major 1, minor 3. */
#define NULL_DEVICE 0x103

static atomic_bool stderr_closed;
static _Atomic enum stderr_keeping keeping;
static struct held_file inherited;
static long first_session;

/* A sandbox may refuse the question itself. */
static bool is_closed(int fd)
{
    return SYS(fcntl, fd, F_GETFD) == -EBADF;
}

void notice_start(void)
{
    static bool noted;
    if (noted)
        return;
    if (!held_file_note(&inherited, STDERR_FILENO) && is_closed(STDERR_FILENO))
        stderr_closed = true;
    first_session = SYS(getsid, 0);
    noted = true;
}

void notice_keep_stderr(enum stderr_keeping how)
{
    notice_start();
    keeping = how;
    if (how == STDERR_NOT_KEPT)
        held_file_release(&inherited);
    else if (how == STDERR_KEPT_TO_THE_END && !stderr_closed)
        held_file_keep(&inherited, STDERR_FILENO);
}

void notice_stderr_closed(void)
{
    stderr_closed = true;
    if (keeping == STDERR_KEPT_WHILE_REPLACED)
        held_file_keep(&inherited, STDERR_FILENO);
}

void notice_stderr_replaced(void)
{
    stderr_closed = false;
    if (keeping == STDERR_KEPT_WHILE_REPLACED)
        held_file_keep(&inherited, STDERR_FILENO);
}

bool notice_leads_nowhere(int fd)
{
    struct stat status = {0};
    return SYS(fstat, fd, &status) != 0 ||
           (S_ISCHR(status.st_mode) && status.st_rdev == NULL_DEVICE);
}

/* A regular file can be opened again by its name. */
void notice_stderr_discarded(void)
{
    if (keeping == STDERR_KEPT_TO_THE_END || S_ISREG(inherited.mode) ||
        !held_file_is(&inherited, STDERR_FILENO))
        return;
    long session = SYS(getsid, 0);
    if (session >= 0 && session != first_session)
        WARN_ONCE("the program is detaching, so look for its reports in " LAST_RESORT_LOG
                  ".PID; --log-path chooses another place");
}

void notice_streams_changed(void)
{
    if (keeping == STDERR_KEPT_WHILE_REPLACED && inherited.copy &&
        (held_file_is(&inherited, STDERR_FILENO) ||
         (notice_leads_nowhere(STDOUT_FILENO) &&
          (stderr_closed || notice_leads_nowhere(STDERR_FILENO)))))
        held_file_release(&inherited);
}

int notice_descriptor(void)
{
    struct termios terminal;
    bool is_gone = stderr_closed ? SYS(ioctl, STDERR_FILENO, TCGETS, &terminal) != 0
                                 : inherited.copy && is_closed(STDERR_FILENO);
    return is_gone ? held_file_copy(&inherited) : STDERR_FILENO;
}

void warn(const char *format, ...)
{
    char buffer[LINE_CAPACITY];
    struct text line = text_in(buffer, sizeof buffer);
    text_format(&line, "==%ld==WARNING: dangle: ", SYS(getpid));
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&line, format, arguments);
    va_end(arguments);
    buffer[line.length] = '\n';

    /* A closed pipe or a full file must not end the program on our account. */
    signal_mask mask = sys_block_signals();
    signal_mask pending = sys_pending_signals();
    if (!sys_write_all(notice_descriptor(), buffer, line.length + 1))
        sys_forget_write_signals(pending);
    sys_restore_signals(mask);
}
