#include "base/maps.h"

#include "base/lock.h"
#include "base/sys.h"
#include "base/text.h"

#include <fcntl.h>
#include <string.h>

/* More than the longest line, whose path is escaped. */
#define BUFFER_SIZE (20 * KIB)

/* "start-end rwxp offset device inode   name" */
static void visit_line(const char *line, mapping_visitor *visit, void *context)
{
    struct mapping mapping = {0};
    if (!text_parse_number(&line, 16, &mapping.range.start) || *line++ != '-' ||
        !text_parse_number(&line, 16, &mapping.range.end) || strnlen(line, 5) < 5)
        return;
    mapping.readable = line[1] == 'r';
    mapping.writable = line[2] == 'w';
    mapping.shared = line[4] == 's';
    for (int field = 0; field < 4; field++) {
        line += strspn(line, " ");
        line += strcspn(line, " ");
    }
    mapping.name = line + strspn(line, " ");
    visit(&mapping, context);
}

static bool visit_lines(long fd, char *buffer, mapping_visitor *visit, void *context)
{
    size_t held = 0;
    long count = 0;
    while ((count = SYS(read, fd, buffer + held, BUFFER_SIZE - held)) > 0) {
        char *line = buffer;
        char *end = buffer + held + count;
        for (char *newline; (newline = memchr(line, '\n', (size_t)(end - line)));) {
            *newline = '\0';
            visit_line(line, visit, context);
            line = newline + 1;
        }
        held = (size_t)(end - line);
        memmove(buffer, line, held);
    }
    return count == 0;
}

bool maps_visit(mapping_visitor *visit, void *context)
{
    /* Not /proc/self, which lists nothing once the first thread has left. */
    long fd = SYS(openat, AT_FDCWD, "/proc/thread-self/maps", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    /* Static, because callers may be out of memory or have stopped the other threads. */
    static char buffer[BUFFER_SIZE];
    static struct lock lock;
    bool whole = lock_acquire_or_give_up(&lock);
    if (whole) {
        whole = visit_lines(fd, buffer, visit, context);
        lock_release(&lock);
    }
    SYS(close, fd);
    return whole;
}
