/* The words in which system_calls.def and requests.c say what the kernel does with a call's
 * arguments. They stand where `call` and `arguments` are in scope. */
#ifndef DANGLE_INTERCEPT_CALLS_VOCABULARY_H
#define DANGLE_INTERCEPT_CALLS_VOCABULARY_H

#include "intercept/calls/buffers.h"

#include <linux/limits.h>

typedef void call_rules(struct checked_call *call, uword *arguments);

#define A arguments[0]
#define B arguments[1]
#define C arguments[2]
#define D arguments[3]
#define E arguments[4]
#define F arguments[5]

/* A count that is an int. The kernel refuses a negative one. */
#define INT(count) ((size_t)((int)(count) < 0 ? 0 : (int)(count)))

#define READS(buffer, size) buffer_check(call, (uword)(buffer), size, ACCESS_READ)
#define SENDS(buffer, size) buffer_check_sent(call, (uword)(buffer), size)
#define WRITES(buffer, size) buffer_check(call, (uword)(buffer), size, ACCESS_WRITE)
#define IN(buffer, type) READS(buffer, sizeof(type))
#define OUT(buffer, type) WRITES(buffer, sizeof(type))
#define CAN_READ(buffer, type) buffer_can_read(call, (uword)(buffer), sizeof(type), ACCESS_READ)

#define STRING(string) buffer_check_string(call, (uword)(string), PATH_MAX)
#define FILLS(buffer, size) buffer_check_filled(call, buffer, size, -1, -1)
#define FILLS_FROM(fd, buffer, size, at)                                                           \
    buffer_check_filled(call, buffer, size, (int)(fd), (long)(at))
#define FILLS_ITEMS(buffer, count, type) buffer_check_items(call, buffer, INT(count), sizeof(type))
#define FILLS_VECTOR(fd, vector, count, at)                                                        \
    buffer_check_filled_vector(call, vector, count, (int)(fd), (long)(at))
#define RESIZES(buffer, length) buffer_check_resized(call, buffer, length)
#define GATHERS(vector, count) buffer_check_vector(call, (uword)(vector), count, ACCESS_READ)
#define SCATTERS(vector, count) buffer_check_vector(call, (uword)(vector), count, ACCESS_WRITE)

/* A stream throws away what it receives with MSG_TRUNC. */
#define RECEIVED(size, flags) ((flags)&MSG_TRUNC ? 0 : (size))

/* For what may not be a pointer at all, but a number or whatever was left in the register. */
#define PERHAPS(value) READS(value, call->has_faulted)

/* A fortified function ends the program, with no report, when offered more than the object has. */
#define ABORTS(size, object_size) ((size) > (object_size) ? (size) : 0)

/* Each kind of row comes down to RULES, WRAP, SINCE, VERSION and NUMBERED, which a reader of the
 * table defines. */
#define BOTH(name, ...) LIBC(name, __VA_ARGS__) SYSTEM_CALL(name)
#define KERNEL(name, ...) RULES(name, __VA_ARGS__) SYSTEM_CALL(name)
#define NEWER(name, number, ...) RULES(name, __VA_ARGS__) NUMBERED(name, number)
#define SYSTEM_CALL(name) NUMBERED(name, __NR_##name)
#ifdef __x86_64__
#define OLDER BOTH
#else
#define OLDER LIBC
#endif
#define LIBC(name, ...) VARIANT(name, name, __VA_ARGS__)
#define VARIANT(name, shown, ...) RULES(name, __VA_ARGS__) WRAP(name, name, shown)
#define ALIAS(name, row) WRAP(name, row, row)

#endif
