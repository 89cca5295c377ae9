#include "report/encoding.h"

#include <string.h>

#define BYTE_ORDER_MARK 0xfeff
#define REPLACEMENT_CHARACTER 0xfffd
#define HIGH_SURROGATES 0xd800
#define LOW_SURROGATES 0xdc00
#define SURROGATE_BITS 10
#define FIRST_SUPPLEMENTARY 0x10000
#define LAST_CHARACTER 0x10ffff

static uint32_t unit_at(struct encoding encoding, const char *bytes)
{
    uint32_t value = 0;
    for (size_t i = 0; i < encoding.unit; i++)
        value = value << 8 | (unsigned char)bytes[encoding.big_endian ? i : encoding.unit - 1 - i];
    return value;
}

static bool is_ascii_text(uint32_t character)
{
    return character >= '\t' && character <= '~';
}

struct encoding encoding_detect(const char *bytes, size_t length)
{
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < COUNT_OF(wide); i++) {
        if (length < wide[i].unit)
            continue;
        uint32_t first = unit_at(wide[i], bytes);
        if (first == BYTE_ORDER_MARK || is_ascii_text(first))
            return wide[i];
    }
    return (struct encoding){.unit = 1};
}

size_t encoding_put_utf8(char *utf8, uint32_t character)
{
    static const uint8_t lead_of_length[] = {[2] = 0xc0, [3] = 0xe0, [4] = 0xf0};
    size_t length = 1U + (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
    for (size_t i = length - 1; i > 0; i--, character >>= 6)
        utf8[i] = (char)(0x80 | (character & 0x3f));
    utf8[0] = (char)(lead_of_length[length] | character);
    return length;
}

static bool is_among(uint32_t unit, uint32_t surrogates)
{
    return unit >> SURROGATE_BITS == surrogates >> SURROGATE_BITS;
}

size_t encoding_convert(struct encoding encoding, const char *bytes, size_t *length, char *utf8)
{
    if (encoding.unit == 1) {
        memcpy(utf8, bytes, *length);
        return *length;
    }
    size_t used = 0;
    size_t made = 0;
    for (; *length - used >= encoding.unit; used += encoding.unit) {
        uint32_t character = unit_at(encoding, bytes + used);
        if (is_among(character, HIGH_SURROGATES)) {
            if (*length - used < 2 * encoding.unit)
                break;
            uint32_t low = unit_at(encoding, bytes + used + encoding.unit);
            if (is_among(low, LOW_SURROGATES)) {
                character = FIRST_SUPPLEMENTARY +
                            ((character - HIGH_SURROGATES) << SURROGATE_BITS) +
                            (low - LOW_SURROGATES);
                used += encoding.unit;
            }
        }
        if (is_among(character, HIGH_SURROGATES) || is_among(character, LOW_SURROGATES) ||
            character > LAST_CHARACTER)
            character = REPLACEMENT_CHARACTER;
        made += encoding_put_utf8(utf8 + made, character);
    }
    *length = used;
    return made;
}

uint32_t encoding_western(uint8_t byte)
{
    static const uint16_t from_0x80[] = {
        0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x008d, 0x017d, 0x008f, 0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178};
    return byte - 0x80U < COUNT_OF(from_0x80) ? from_0x80[byte - 0x80] : byte;
}

uint32_t encoding_cyrillic(uint8_t byte)
{
    static const uint16_t others[][2] = {{0xa8, 0x0401}, {0xb8, 0x0451}, {0xaa, 0x0404},
                                         {0xba, 0x0454}, {0xb2, 0x0406}, {0xb3, 0x0456},
                                         {0xaf, 0x0407}, {0xbf, 0x0457}, {0xa5, 0x0490},
                                         {0xb4, 0x0491}, {0xa1, 0x040e}, {0xa2, 0x045e}};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (byte == others[i][0])
            return others[i][1];
    return byte >= 0xc0 ? 0x0410U + byte - 0xc0 : 0;
}
