/* Text files as editors and shells save them. */
#ifndef DANGLE_REPORT_ENCODING_H
#define DANGLE_REPORT_ENCODING_H

#include "base/util.h"

#define UTF8_BYTE_ORDER_MARK "\xef\xbb\xbf"

struct encoding {
    size_t unit; /* in bytes: 1 for UTF-8 or anything like it, 2 for UTF-16, 4 for UTF-32 */
    bool big_endian;
};

/* From a byte-order mark, or else from where the zero bytes of the first characters are. */
struct encoding encoding_detect(const char *bytes, size_t length);

/* The room that the UTF-8 form of so many bytes can need. */
static inline size_t encoding_room(size_t length)
{
    return length + length / 2;
}

/* Converts to UTF-8 and returns its length. *length becomes the count of bytes that were used,
 * which leaves out an unfinished last character. A byte-order mark is kept. */
size_t encoding_convert(struct encoding encoding, const char *bytes, size_t *length, char *utf8);

/* What a byte from 0x80 up is in Windows-1252, which includes Latin-1. */
uint32_t encoding_western(uint8_t byte);

/* The same for the letters of Windows-1251; 0 for its other bytes. */
uint32_t encoding_cyrillic(uint8_t byte);

/* Writes up to four bytes, and returns how many. */
size_t encoding_put_utf8(char *utf8, uint32_t character);

#endif
