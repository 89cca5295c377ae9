/* The kernel answers a freed buffer with EFAULT, a short count or nothing at all, and raises no
 * signal. These look at the arguments of a call instead, and report. */
#ifndef DANGLE_PRELOAD_CALLS_BUFFERS_H
#define DANGLE_PRELOAD_CALLS_BUFFERS_H

#include "report/error.h"

#include <sys/socket.h>

struct system_call {
    const char *name;
    struct frame caller;
    bool has_reported;
};

/* access is what the kernel does to the memory. */
void buffer_check(struct system_call *call, uintptr_t buffer, size_t size, enum access access);
void buffer_check_vector(struct system_call *call, const struct iovec *vector, long count,
                         enum access access);
void buffer_check_message(struct system_call *call, const struct msghdr *message,
                          enum access access);
void buffer_check_messages(struct system_call *call, const struct mmsghdr *messages, size_t count,
                           enum access access);

#endif
