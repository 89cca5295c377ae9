/* Assumed: a file stream's buffer reaches the kernel only through _IO_file_read and _IO_file_write,
 * which are called through the exported tables _IO_file_jumps and _IO_wfile_jumps. The entries are
 * found by their values.
 *
 * If not: nothing is changed, and a freed buffer that the program gave to setvbuf is reported only
 * if libc itself touches it. */
#ifndef DANGLE_QUIRKS_STREAM_METHODS_H
#define DANGLE_QUIRKS_STREAM_METHODS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef void transfer_watcher(uintptr_t buffer, size_t size, bool is_read);

/* From now on, calls watcher before each transfer to or from a stream's own buffer. Returns whether
 * the entries were found. */
bool stream_methods_watch(transfer_watcher *watcher);

#endif
