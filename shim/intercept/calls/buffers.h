/* The kernel answers a freed buffer with EFAULT, a short count or nothing at all, and raises no
 * signal. These look at the arguments of a call instead, and report. A wild pointer is the kernel's
 * to refuse, so none of them faults. */
#ifndef DANGLE_INTERCEPT_CALLS_BUFFERS_H
#define DANGLE_INTERCEPT_CALLS_BUFFERS_H

#include "report/error.h"

/* An argument or a result. The upper half of one that is an int holds anything. */
typedef uintptr_t uword;

/* What a call is to start. */
struct program {
    int directory;
    bool searches;
    uword path, words;
    uword *environment; /* the argument, which may be replaced; NULL if the call uses environ */
};

/* A call's checks run before it. They run again after EFAULT, since another thread may have freed
 * a buffer while this one waited, and after any result if they ask for that. */
struct checked_call {
    const char *name;
    const char *system_call; /* if it is known by its number */
    const uword *arguments;  /* NULL unless the rules of system_calls.def are checking it */
    bool has_reported, wants_result, is_over, has_faulted;
    struct program program;
    char **own_environ; /* the program's, while environ is a copy of ours */
    uword result;
    size_t stated_length; /* of an address or option, before the kernel replaces it */
};

/* access is what the kernel does to the memory. */
void buffer_check(struct checked_call *call, uword buffer, size_t size, enum access access);

/* The same for data that the kernel takes as it is, which with unset=strict must have been set. */
void buffer_check_sent(struct checked_call *call, uword buffer, size_t size);

/* The same, for something that we go on to read. False if it cannot be. */
bool buffer_can_read(struct checked_call *call, uword buffer, size_t size, enum access access);

/* The kernel reads at most limit bytes of it. */
void buffer_check_string(struct checked_call *call, uword string, size_t limit);

/* Its path, arguments and variables. The program is noted in the call. */
void buffer_check_program(struct checked_call *call, struct program program);

/* Programs size a block by fstat or FIONREAD and then offer the kernel more, so such a buffer is
 * judged by how much arrives. Returns whether that is to be done now. */
bool buffer_awaits_result(struct checked_call *call, uword buffer, size_t size);

/* For a call that returns how many bytes it wrote. If they come from a descriptor, fd is that, and
 * position is where they start or -1. */
void buffer_check_filled(struct checked_call *call, uword buffer, size_t size, int fd,
                         long position);

void buffer_check_filled_vector(struct checked_call *call, uword vector, size_t count, int fd,
                                long position);

/* For a call that returns how many items it wrote. */
void buffer_check_items(struct checked_call *call, uword buffer, size_t count, size_t item_size);

/* For a buffer whose size is in the socklen_t at length, where the kernel puts what it needed. */
void buffer_check_resized(struct checked_call *call, uword buffer, uword length);

void buffer_check_vector(struct checked_call *call, uword vector, size_t count, enum access access);
void buffer_check_sent_message(struct checked_call *call, uword message);
void buffer_check_received_message(struct checked_call *call, int fd, uword message, int flags);

/* For sendmmsg and recvmmsg. */
void buffer_check_messages(struct checked_call *call, uword messages, size_t count,
                           enum access access);

#endif
