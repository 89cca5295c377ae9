#include "quirks/stream_methods.h"

#include "elf/lookup.h"
#include "elf/patch.h"

#include <stdio.h>

typedef ssize_t transfer_method(FILE *stream, char *buffer, ssize_t size);

DECLARE_LOOKUP(file_read, "_IO_file_read", LOOKUP_NEWEST);
DECLARE_LOOKUP(file_write, "_IO_file_write", LOOKUP_NEWEST);

static transfer_watcher *_Atomic watch;

static ssize_t transfer(struct lookup *method, FILE *stream, char *buffer, ssize_t size)
{
    uintptr_t start = (uintptr_t)stream->_IO_buf_base;
    if ((uintptr_t)buffer - start < (uintptr_t)stream->_IO_buf_end - start)
        watch((uintptr_t)buffer, (size_t)size, method == &file_read);
    return ((transfer_method *)lookup_function(method))(stream, buffer, size);
}

static ssize_t watched_read(FILE *stream, char *buffer, ssize_t size)
{
    return transfer(&file_read, stream, buffer, size);
}

static ssize_t watched_write(FILE *stream, char *buffer, ssize_t size)
{
    return transfer(&file_write, stream, buffer, size);
}

static bool replace_if_libc(const struct dynamic *module, void *unused)
{
    (void)unused;
    static const char *const tables[] = {"_IO_file_jumps", "_IO_wfile_jumps"};
    bool has_replaced = false;
    for (size_t i = 0; dynamic_is_glibc(module) && i < COUNT_OF(tables); i++) {
        const Elf64_Sym *table = dynamic_definition(module, tables[i], NULL);
        for (size_t at = 0; table && at < table->st_size; at += sizeof(uintptr_t)) {
            uintptr_t *entry = (uintptr_t *)(module->bias + table->st_value + at);
            if (*entry && *entry == (uintptr_t)lookup_function(&file_read))
                has_replaced |= patch_word(module, entry, (uintptr_t)watched_read);
            else if (*entry && *entry == (uintptr_t)lookup_function(&file_write))
                has_replaced |= patch_word(module, entry, (uintptr_t)watched_write);
        }
    }
    return has_replaced;
}

bool stream_methods_watch(transfer_watcher *watcher)
{
    watch = watcher;
    return dynamic_visit(replace_if_libc, NULL);
}
