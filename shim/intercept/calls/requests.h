/* The rules for calls whose arguments depend on a request, or lead to further pointers. */
#ifndef DANGLE_INTERCEPT_CALLS_REQUESTS_H
#define DANGLE_INTERCEPT_CALLS_REQUESTS_H

#include "intercept/calls/buffers.h"

void request_ioctl(struct checked_call *call, const uword *arguments);
void request_fcntl(struct checked_call *call, const uword *arguments);
void request_prctl(struct checked_call *call, const uword *arguments);
void request_futex(struct checked_call *call, const uword *arguments);
void request_ptrace(struct checked_call *call, const uword *arguments);
void request_setsockopt(struct checked_call *call, const uword *arguments);
void request_io_submit(struct checked_call *call, const uword *arguments);
void request_io_uring_register(struct checked_call *call, const uword *arguments);

void request_select(struct checked_call *call, const uword *arguments);
void request_msgrcv(struct checked_call *call, const uword *arguments);
void request_affinity(struct checked_call *call, uword mask, size_t size);

/* msgctl, semctl and shmctl. size is that of the object's status. */
void request_ipc(struct checked_call *call, int command, uword buffer, size_t size);

/* A struct sock_fprog. Returns whether it and its instructions can be read. */
bool request_filter(struct checked_call *call, uword program);

void request_signal_stack(struct checked_call *call, uword stack);
void request_capabilities(struct checked_call *call, uword header, uword data, enum access access);
void request_file_handle(struct checked_call *call, uword handle, enum access access);

/* For a call of which nothing is known: after EFAULT, blames any argument that is freed memory. */
void request_unknown(struct checked_call *call, const uword *arguments);

#endif
