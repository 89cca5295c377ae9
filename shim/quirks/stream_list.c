#include "quirks/stream_list.h"

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
void _IO_list_lock(void);
void _IO_list_unlock(void);
void _IO_list_resetlock(void);
// NOLINTEND(bugprone-reserved-identifier)

static void unlock_streams(bool in_child)
{
    if (in_child)
        _IO_list_resetlock();
    else
        _IO_list_unlock();
}

const struct fork_hooks stream_list_fork = {.prepare = _IO_list_lock, .resume = unlock_streams};
