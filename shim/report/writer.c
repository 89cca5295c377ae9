#include "report/writer.h"

#include <string.h>

#define FORMAT_CAPACITY 256

bool writer_flush(struct writer *writer)
{
    if (writer->length && !writer->failed)
        writer->failed = !writer->drain(writer->context, writer->buffer, writer->length);
    writer->length = 0;
    return !writer->failed;
}

void write_bytes(struct writer *writer, const char *bytes, size_t length)
{
    while (length > 0) {
        if (writer->length == writer->capacity)
            writer_flush(writer);
        size_t taken = min_size(length, writer->capacity - writer->length);
        memcpy(writer->buffer + writer->length, bytes, taken);
        writer->length += taken;
        bytes += taken;
        length -= taken;
    }
}

void write_literal(struct writer *writer, const char *literal)
{
    write_bytes(writer, literal, strlen(literal));
}

void write_format(struct writer *writer, const char *format, ...)
{
    char buffer[FORMAT_CAPACITY];
    struct text text = text_in(buffer, sizeof buffer);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&text, format, arguments);
    va_end(arguments);
    write_bytes(writer, buffer, text.length);
}

size_t utf8_decode(const char *string, uint32_t *character)
{
    static const uint32_t least_of_length[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *bytes = (const unsigned char *)string;
    uint32_t value = bytes[0];
    *character = value;
    if (value < 0x80)
        return 1;
    if (value < 0xc0 || value >= 0xf8)
        return 0;
    size_t length = value < 0xe0 ? 2 : value < 0xf0 ? 3 : 4;
    value &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3fU);
    }
    bool surrogate = value >= 0xd800 && value <= 0xdfff;
    if (value < least_of_length[length] || value > 0x10ffff || surrogate)
        return 0;
    *character = value;
    return length;
}

bool is_control_character(uint32_t character)
{
    return character < ' ' || (character >= 0x7f && character <= 0x9f) || character == 0x061c ||
           character == 0x200b || character == 0x200e || character == 0x200f ||
           character == 0xfeff || (character >= 0x2028 && character <= 0x202e) ||
           (character >= 0x2060 && character <= 0x206f);
}

void write_printable(struct writer *writer, const char *string)
{
    while (*string) {
        uint32_t character = 0;
        size_t length = utf8_decode(string, &character);
        if (length == 0 || is_control_character(character)) {
            write_format(writer, "\\x%02x", (unsigned char)*string++);
        } else {
            write_bytes(writer, string, length);
            string += length;
        }
    }
}

void write_json_string(struct writer *writer, const char *string)
{
    write_literal(writer, "\"");
    while (*string) {
        uint32_t character = 0;
        size_t length = utf8_decode(string, &character);
        if (length == 0)
            write_format(writer, "\\\\x%02x", character);
        else if (is_control_character(character))
            write_format(writer, "\\u%04x", character);
        else if (character == '"' || character == '\\')
            write_format(writer, "\\%c", *string);
        else
            write_bytes(writer, string, length);
        string += max_size(length, 1);
    }
    write_literal(writer, "\"");
}

void write_build_id(struct writer *writer, const struct module *module)
{
    for (size_t i = 0; i < module->build_id_size; i++)
        write_format(writer, "%02x", module->build_id[i]);
}
