#include "base/notice.h"

#include "base/sys.h"
#include "base/text.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define LINE_CAPACITY 512

static atomic_bool stderr_closed;

void notice_stderr_closed(void)
{
    stderr_closed = true;
}

void notice_stderr_replaced(void)
{
    stderr_closed = false;
}

int notice_descriptor(void)
{
    struct termios terminal;
    if (stderr_closed && SYS(ioctl, STDERR_FILENO, TCGETS, &terminal) != 0)
        return -1;
    return STDERR_FILENO;
}

__attribute__((constructor)) static void check_stderr_is_open(void)
{
    if (SYS(fcntl, STDERR_FILENO, F_GETFD) < 0)
        notice_stderr_closed();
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
