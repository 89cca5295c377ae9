#include "tools/lines.h"

#include "base/text.h"
#include "launch/cli.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

/* A device may never end its line. */
#define HOPELESS_LINE (32 * MAX_LINE)

#define GZIP_MAGIC "\x1f\x8b"
#define WIDEST_UNIT 4

static void abandon(struct lines *lines, const char *cause)
{
    complain("%s: %s", lines->name, cause);
    lines->failed = lines->ended = true;
    lines->raw_length = 0;
}

static void read_more(struct lines *lines)
{
    ssize_t count =
        read(lines->fd, lines->raw + lines->raw_length, sizeof lines->raw - lines->raw_length);
    if (count < 0)
        abandon(lines, strerror(errno));
    else if (count == 0)
        lines->ended = true;
    else
        lines->raw_length += (size_t)count;
}

static void refill(struct lines *lines)
{
    read_more(lines);
    if (!lines->encoding.unit) {
        while (lines->raw_length < WIDEST_UNIT && !lines->ended)
            read_more(lines);
        if (starts_with(lines->raw, GZIP_MAGIC))
            abandon(lines, "it is compressed; pipe it through zcat");
        lines->encoding = encoding_detect(lines->raw, lines->raw_length);
    }
    size_t used = lines->raw_length;
    lines->decoded_start = 0;
    lines->decoded_end = encoding_convert(lines->encoding, lines->raw, &used, lines->decoded);
    lines->raw_length -= used;
    memmove(lines->raw, lines->raw + used, lines->raw_length);
}

static char *cleaned(char *line, size_t length)
{
    /* A log that was cut short by a crash, or rotated in place, has runs of NUL. */
    for (size_t i = 0; i < length; i++)
        if (line[i] == '\0')
            line[i] = ' ';
    while (length > 0 && isspace((unsigned char)line[length - 1]))
        length--;
    line[length] = '\0';
    return line + (starts_with(line, UTF8_BYTE_ORDER_MARK) ? strlen(UTF8_BYTE_ORDER_MARK) : 0);
}

char *lines_next(struct lines *lines)
{
    static char line[MAX_LINE + 1];
    size_t length = 0;
    lines->number++;
    for (const char *newline = NULL; !newline;) {
        while (lines->decoded_start == lines->decoded_end && !lines->ended)
            refill(lines);
        const char *piece = lines->decoded + lines->decoded_start;
        size_t size = lines->decoded_end - lines->decoded_start;
        if (size == 0)
            break;
        newline = memchr(piece, '\n', size);
        /* A whole file may have only carriage returns. */
        if (!newline && length > LINES_CHUNK)
            newline = memchr(piece, '\r', size);
        size = newline ? (size_t)(newline - piece) + 1 : size;
        lines->decoded_start += size;
        if (length + size <= MAX_LINE) {
            memcpy(line + length, piece, size);
        } else if (length <= MAX_LINE) {
            complain("%s:%zu: refused: the line is longer than the limit of %d MiB", lines->name,
                     lines->number, MAX_LINE_MIB);
            lines->failed = true;
        } else if (length > HOPELESS_LINE && !newline) {
            abandon(lines, "that line does not seem to end; the rest is not read");
        }
        length += size;
    }
    return length ? cleaned(line, length <= MAX_LINE ? length : 0) : NULL;
}
