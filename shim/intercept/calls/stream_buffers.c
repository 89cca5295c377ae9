/* A buffer that the program gives to a stream reaches the kernel much later, from inside any of a
 * hundred functions or at exit. All of them go through two entries of glibc's table of methods. */
#include "elf/patch.h"
#include "heap/bounds.h"
#include "intercept/calls/kernel.h"
#include "intercept/next_symbol.h"

#include <stdatomic.h>

typedef ssize_t transfer_method(FILE *stream, void *buffer, ssize_t size);

DECLARE_LOOKUP(file_read, "_IO_file_read", LOOKUP_GLIBC);
DECLARE_LOOKUP(file_write, "_IO_file_write", LOOKUP_GLIBC);

static ssize_t transfer(struct lookup *method, FILE *stream, void *buffer, ssize_t size)
{
    bool reads = method == &file_read;
    uintptr_t start = (uintptr_t)stream->_IO_buf_base;
    if ((uintptr_t)buffer - start < (uintptr_t)stream->_IO_buf_end - start)
        buffer_check(&(struct checked_call){.name = reads ? "read" : "write"}, (uword)buffer,
                     (size_t)size, reads ? ACCESS_WRITE : ACCESS_READ);
    return ((transfer_method *)lookup_function(method))(stream, buffer, size);
}

static ssize_t checked_read(FILE *stream, void *buffer, ssize_t size)
{
    return transfer(&file_read, stream, buffer, size);
}

static ssize_t checked_write(FILE *stream, void *buffer, ssize_t size)
{
    return transfer(&file_write, stream, buffer, size);
}

static bool replace_if_libc(const struct dynamic *module, void *unused)
{
    (void)unused;
    if (!range_contains(module->range, (uintptr_t)lookup_function(&file_read)))
        return false;
    static const char *const tables[] = {"_IO_file_jumps", "_IO_wfile_jumps"};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        const Elf64_Sym *table = dynamic_definition(module, tables[i], NULL);
        for (size_t at = 0; table && at < table->st_size; at += sizeof(uintptr_t)) {
            uintptr_t *entry = (uintptr_t *)(module->bias + table->st_value + at);
            if (*entry == (uintptr_t)lookup_function(&file_read))
                patch_word(module, entry, (uintptr_t)checked_read);
            else if (*entry == (uintptr_t)lookup_function(&file_write))
                patch_word(module, entry, (uintptr_t)checked_write);
        }
    }
    return true;
}

static void watch(const char *name, const char *buffer, size_t size)
{
    static atomic_bool is_watching;
    if (heap_room((uintptr_t)buffer) == ROOM_UNKNOWN)
        return;
    buffer_check(&(struct checked_call){.name = name}, (uword)buffer, size, ACCESS_WRITE);
    if (!atomic_exchange(&is_watching, true))
        dynamic_visit(replace_if_libc, NULL);
}

DECLARE_NEXT(setbuf);
DECLARE_NEXT(setbuffer);
DECLARE_NEXT(setvbuf);

EXPORT int setvbuf(FILE *stream, char *buffer, int mode, size_t size)
{
    watch(__func__, mode == _IONBF ? NULL : buffer, size);
    return NEXT(setvbuf)(stream, buffer, mode, size);
}

EXPORT void setbuffer(FILE *stream, char *buffer, size_t size)
{
    watch(__func__, buffer, size);
    NEXT(setbuffer)(stream, buffer, size);
}

EXPORT void setbuf(FILE *stream, char *buffer)
{
    watch(__func__, buffer, BUFSIZ);
    NEXT(setbuf)(stream, buffer);
}

EXPORT_ALIAS(_IO_setvbuf, setvbuf);
EXPORT_ALIAS(_IO_setbuffer, setbuffer);
