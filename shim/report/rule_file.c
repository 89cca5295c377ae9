#include "report/rule_file.h"

#include "base/compat.h"
#include "base/meta.h"
#include "base/sys.h"
#include "report/encoding.h"
#include "report/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#define QUOTED_LENGTH 60

struct text_span span_trim(struct text_span span)
{
    /* The last three: no-break space, zero-width space, and the mark of a file pasted in. */
    static const char *const blanks[] = {" ",        "\t",           "\f",
                                         "\xc2\xa0", "\xe2\x80\x8b", UTF8_BYTE_ORDER_MARK};
    for (size_t before = SIZE_MAX; span_length(span) != before;) {
        before = span_length(span);
        for (size_t i = 0; i < COUNT_OF(blanks); i++) {
            size_t size = strlen(blanks[i]);
            if (span_length(span) >= size && memcmp(span.start, blanks[i], size) == 0)
                span.start += size;
            if (span_length(span) >= size && memcmp(span.end - size, blanks[i], size) == 0)
                span.end -= size;
        }
    }
    return span;
}

static bool append_to_text(void *text, const char *bytes, size_t length)
{
    text_append(text, bytes, length);
    return true;
}

static void append_printable(struct text *text, const char *string)
{
    char buffer[QUOTED_LENGTH];
    struct writer writer = {
        .buffer = buffer, .capacity = sizeof buffer, .drain = append_to_text, .context = text};
    write_printable(&writer, string);
    writer_flush(&writer);
}

static void start_complaint(struct rule_file *file)
{
    append_printable(file->error, file->name);
    text_format(file->error, ":%u: bad suppression: ", file->line);
}

bool rule_file_reject(struct rule_file *file, const char *before, struct text_span culprit,
                      const char *after)
{
    char buffer[QUOTED_LENGTH];
    struct text quoted = text_in(buffer, sizeof buffer);
    text_append(&quoted, culprit.start, span_length(culprit));
    start_complaint(file);
    text_format(file->error, "%s '", before);
    append_printable(file->error, buffer);
    text_format(file->error, "%s'%s", quoted.cut ? "..." : "", after);
    return false;
}

bool rule_file_fail(struct rule_file *file, const char *cause)
{
    text_format(file->error, "cannot read the suppressions in ");
    append_printable(file->error, file->name);
    text_format(file->error, ": %s", cause);
    return false;
}

/* Lines end with LF, CRLF or CR. */
static struct text_span take_line(struct text_span *rest)
{
    struct text_span line = {rest->start, rest->start};
    while (line.end < rest->end && *line.end != '\n' && *line.end != '\r')
        line.end++;
    rest->start = line.end;
    if (rest->start < rest->end && *rest->start == '\r')
        rest->start++;
    if (rest->start < rest->end && *rest->start == '\n')
        rest->start++;
    return line;
}

bool rule_file_next(struct rule_file *file, struct text_span *line)
{
    while (span_length(file->rest) > 0) {
        file->line++;
        *line = span_trim(take_line(&file->rest));
        if (memchr(line->start, '\0', span_length(*line))) {
            start_complaint(file);
            text_format(file->error, "a NUL byte; save the file as UTF-8 or UTF-16 text");
            return false;
        }
        if (span_length(*line) > 0)
            return true;
    }
    return false;
}

bool rule_file_from(struct rule_file *file, const char *bytes, size_t length)
{
    file->room = encoding_room(length) + 2;
    file->text = meta_alloc(file->room);
    if (!file->text)
        return rule_file_fail(file, "out of memory");
    size_t used = length;
    size_t size = encoding_convert(encoding_detect(bytes, length), bytes, &used, file->text);
    /* Half a character at the end makes its line a bad one. */
    file->rest = (struct text_span){file->text, file->text + size + (used < length)};
    return true;
}

static bool read_from(struct rule_file *file, long fd)
{
    struct stat status = {0};
    long result = SYS(fstat, fd, &status);
    if (result < 0 || S_ISDIR(status.st_mode))
        return rule_file_fail(file, libc_error_text(result < 0 ? (int)-result : EISDIR));
    if (!S_ISREG(status.st_mode) && strcmp(file->name, "/dev/null") != 0)
        return rule_file_fail(file, "it must be a regular file, because each process reads it");
    size_t size = (size_t)status.st_size;
    if (size > MAX_SUPPRESSION_FILE)
        return rule_file_fail(file, "it is larger than the limit of 16 MiB");
    char *bytes = meta_alloc(size);
    if (!bytes)
        return rule_file_fail(file, "out of memory");
    size_t length = 0;
    while (length < size && (result = SYS(read, fd, bytes + length, size - length)) > 0)
        length += (size_t)result;
    bool is_read = result < 0 ? rule_file_fail(file, libc_error_text((int)-result))
                              : rule_file_from(file, bytes, length);
    meta_free(bytes, size);
    return is_read;
}

bool rule_file_read(struct rule_file *file)
{
    long fd = SYS(openat, AT_FDCWD, file->name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0)
        return rule_file_fail(file, libc_error_text((int)-fd));
    bool is_read = read_from(file, fd);
    SYS(close, fd);
    return is_read;
}
