/* The stdio functions that take a buffer. */
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/calls/diversion.h"
#include "intercept/calls/extent.h"

#include <errno.h>

DECLARE_GLIBC(fileno);

typedef uword stream_function(uword a, uword b, uword c, uword d, uword e);

#define GLIBC_AS(function) ((stream_function *)lookup_function(&glibc_##function))

/* Long buffers go straight to the kernel, which does not trap. This much is done in every mode. */
static size_t note_fault(const char *name, uword buffer, size_t size, size_t count, size_t done,
                         enum access access)
{
    if (UNLIKELY(done < count) && errno == EFAULT)
        buffer_check(&(struct checked_call){.name = name}, buffer, extent_bytes(size, count),
                     access);
    return done;
}

/* Nor does it read what goes to /dev/null, so a freed block may neither trap nor fail. */
static void note_unread(const char *name, uword buffer, size_t size)
{
    if (UNLIKELY(size > 0 && heap_room(buffer) == 0) && !scratch_covers(buffer) &&
        !sys_readable(buffer))
        buffer_check(&(struct checked_call){.name = name}, buffer, size, ACCESS_READ);
}

/* libc's own calls to the kernel pass no wrapper, so data for a file is looked at on its way in. */
static NOINLINE void check_sent(const char *name, uword buffer, size_t size, uword stream)
{
    int saved_errno = errno;
    bool is_file = (int)GLIBC_AS(fileno)(stream, 0, 0, 0, 0) >= 0;
    errno = saved_errno;
    if (is_file && size <= heap_room(buffer))
        buffer_check_sent(&(struct checked_call){.name = name,
                                                 .system_call = "write",
                                                 .arguments = (uword[6]){0, buffer, size}},
                          buffer, size);
}

struct stream_read {
    stream_function *function;
    bool is_fortified;
    uword stream;
    size_t object_size;
};

static size_t read_items(struct stream_read reading, uword buffer, size_t size, size_t count)
{
    return reading.is_fortified
               ? reading.function(buffer, reading.object_size, size, count, reading.stream)
               : reading.function(buffer, size, count, reading.stream, 0);
}

/* Asking for too much is no error until it arrives. One byte more than fits tells, and harms no
 * other block. */
static size_t read_past_room(const char *name, struct stream_read reading, uword buffer,
                             size_t size, size_t count)
{
    size_t room = heap_room(buffer);
    size_t total = extent_bytes(size, count);
    if (total > reading.object_size || total == SIZE_MAX) {
        extent_exceeded(name, buffer, total, ACCESS_WRITE);
        return read_items(reading, buffer, size, count);
    }
    size_t done = read_items(reading, buffer, 1, room + 1);
    if (done <= room)
        return note_fault(name, buffer, size, count, done / size, ACCESS_WRITE);
    extent_exceeded(name, buffer, total, ACCESS_WRITE);
    return (done + read_items(reading, buffer + done, 1, total - done)) / size;
}

static ALWAYS_INLINE size_t read_checked(const char *name, struct stream_read reading, uword buffer,
                                         size_t size, size_t count)
{
    if (!diversion_is_sampling && UNLIKELY(extent_bytes(size, count) > heap_room(buffer)))
        return read_past_room(name, reading, buffer, size, count);
    return note_fault(name, buffer, size, count, read_items(reading, buffer, size, count),
                      ACCESS_WRITE);
}

#define READ(function, shown)                                                                      \
    REPLACE(function, size_t, (uword buffer, size_t size, size_t count, uword stream))             \
    {                                                                                              \
        struct stream_read reading = {GLIBC_AS(function), false, stream, SIZE_MAX};                \
        return read_checked(#shown, reading, buffer, size, count);                                 \
    }

#define READ_FORTIFIED(shown)                                                                      \
    REPLACE(__##shown##_chk, size_t,                                                               \
            (uword buffer, size_t object_size, size_t size, size_t count, uword stream))           \
    {                                                                                              \
        struct stream_read reading = {GLIBC_AS(__##shown##_chk), true, stream, object_size};       \
        return read_checked(#shown, reading, buffer, size, count);                                 \
    }

#define WRITE(function, shown)                                                                     \
    REPLACE(function, size_t, (uword buffer, size_t size, size_t count, uword stream))             \
    {                                                                                              \
        size_t total = extent_bytes(size, count);                                                  \
        if (!diversion_is_sampling)                                                                \
            extent_check(#shown, buffer, total, ACCESS_READ);                                      \
        if (UNLIKELY(settings()->unset == UNSET_STRICT) && total > 0)                              \
            check_sent(#shown, buffer, total, stream);                                             \
        size_t done = GLIBC_AS(function)(buffer, size, count, stream, 0);                          \
        if (!diversion_is_sampling && done == count)                                               \
            note_unread(#shown, buffer, total);                                                    \
        return note_fault(#shown, buffer, size, count, done, ACCESS_READ);                         \
    }

#define GET_LINE(function, shown, unit)                                                            \
    DIVERT(function, uword, (uword buffer, int size, uword stream))                                \
    {                                                                                              \
        uword line = GLIBC_AS(function)(buffer, (uword)size, stream, 0, 0);                        \
        if (line)                                                                                  \
            extent_check_written(#shown, line, (size_t)size, unit);                                \
        return line;                                                                               \
    }

/* Where the object ends with its block, we report what glibc would end the program for. */
#define GET_LINE_FORTIFIED(shown, unit)                                                            \
    DIVERT(__##shown##_chk, uword, (uword buffer, size_t object_size, int size, uword stream))     \
    {                                                                                              \
        if (size > 0 && object_size == heap_room(buffer) / (unit))                                 \
            object_size = max_size(object_size, (size_t)size);                                     \
        uword line = GLIBC_AS(__##shown##_chk)(buffer, object_size, (uword)size, stream, 0);       \
        if (line)                                                                                  \
            extent_check_written(#shown, line, (size_t)size, unit);                                \
        return line;                                                                               \
    }

#define PUT_LINE(function, shown, unit)                                                            \
    DIVERT(function, uword, (uword string, uword stream))                                          \
    {                                                                                              \
        extent_check_string(#shown, string, UNLIMITED, unit);                                      \
        return GLIBC_AS(function)(string, stream, 0, 0, 0);                                        \
    }

// clang-format off
READ(fread, fread) READ(_IO_fread, fread) READ_FORTIFIED(fread)
READ(fread_unlocked, fread_unlocked) READ_FORTIFIED(fread_unlocked)
WRITE(fwrite, fwrite) WRITE(_IO_fwrite, fwrite) WRITE(fwrite_unlocked, fwrite_unlocked)
GET_LINE(fgets, fgets, NARROW) GET_LINE(_IO_fgets, fgets, NARROW) GET_LINE_FORTIFIED(fgets, NARROW)
GET_LINE(fgets_unlocked, fgets_unlocked, NARROW) GET_LINE_FORTIFIED(fgets_unlocked, NARROW)
GET_LINE(fgetws, fgetws, WIDE) GET_LINE_FORTIFIED(fgetws, WIDE)
GET_LINE(fgetws_unlocked, fgetws_unlocked, WIDE) GET_LINE_FORTIFIED(fgetws_unlocked, WIDE)
PUT_LINE(puts, puts, NARROW) PUT_LINE(_IO_puts, puts, NARROW)
PUT_LINE(fputs, fputs, NARROW) PUT_LINE(_IO_fputs, fputs, NARROW)
PUT_LINE(fputs_unlocked, fputs_unlocked, NARROW)
PUT_LINE(fputws, fputws, WIDE) PUT_LINE(fputws_unlocked, fputws_unlocked, WIDE)
    // clang-format on
