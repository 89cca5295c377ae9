/* Buffered output that keeps untrusted strings from being anything but text. */
#ifndef DANGLE_REPORT_WRITER_H
#define DANGLE_REPORT_WRITER_H

#include "base/text.h"
#include "elf/module.h"

typedef bool drain_function(void *context, const char *bytes, size_t length);

struct writer {
    char *buffer;
    size_t capacity, length;
    drain_function *drain;
    void *context;
    bool colour;
    bool all_frames; /* and full names, in text */
    bool failed;     /* nothing more is drained */
};

void write_bytes(struct writer *writer, const char *bytes, size_t length);
void write_literal(struct writer *writer, const char *literal);

/* For numbers and short strings of our own: nothing is escaped. */
void write_format(struct writer *writer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Control characters and invalid UTF-8 become \xNN. */
void write_printable(struct writer *writer, const char *string);

/* Quoted. Invalid UTF-8 becomes the four characters \xNN. */
void write_json_string(struct writer *writer, const char *string);

void write_build_id(struct writer *writer, const struct module *module);

/* False if anything written so far was lost. */
bool writer_flush(struct writer *writer);

/* The length of the valid UTF-8 character at the start of a terminated string, or 0. */
size_t utf8_decode(const char *string, uint32_t *character);

/* What a terminal acts on, what ends a line, what is invisible, and what sets the direction. */
bool is_control_character(uint32_t character);

#endif
