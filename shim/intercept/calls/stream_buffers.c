/* A buffer that the program gives to a stream reaches the kernel much later, from inside any of a
 * hundred functions or at exit. */
#include "base/notice.h"
#include "heap/heap.h"
#include "intercept/calls/kernel.h"
#include "intercept/export.h"
#include "quirks/stream_methods.h"

#include <stdatomic.h>

static void check_transfer(uintptr_t buffer, size_t size, bool is_read)
{
    buffer_check(&(struct checked_call){.name = is_read ? "read" : "write"}, buffer, size,
                 is_read ? ACCESS_WRITE : ACCESS_READ);
}

static void watch(const char *name, const char *buffer, size_t size)
{
    static atomic_bool is_watching;
    if (heap_room((uintptr_t)buffer) == ROOM_UNKNOWN)
        return;
    buffer_check(&(struct checked_call){.name = name}, (uword)buffer, size, ACCESS_WRITE);
    if (!atomic_exchange(&is_watching, true) && !stream_methods_watch(check_transfer))
        warn("libc's streams cannot be watched, so a buffer given to %s is not checked when it "
             "reaches the kernel",
             name);
}

DECLARE_GLIBC(setbuf);
DECLARE_GLIBC(setbuffer);
DECLARE_GLIBC(setvbuf);

EXPORT int setvbuf(FILE *stream, char *buffer, int mode, size_t size)
{
    watch(__func__, mode == _IONBF ? NULL : buffer, size);
    return GLIBC(setvbuf)(stream, buffer, mode, size);
}

EXPORT void setbuffer(FILE *stream, char *buffer, size_t size)
{
    watch(__func__, buffer, size);
    GLIBC(setbuffer)(stream, buffer, size);
}

EXPORT void setbuf(FILE *stream, char *buffer)
{
    watch(__func__, buffer, BUFSIZ);
    GLIBC(setbuf)(stream, buffer);
}

EXPORT_ALIAS(_IO_setvbuf, setvbuf);
EXPORT_ALIAS(_IO_setbuffer, setbuffer);
