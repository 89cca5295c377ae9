#include "tools/holders/origin.h"

#include "launch/cli.h"
#include "tools/holders/variables.h"

#include <stdlib.h>

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_:"

static const char *after_blanks(const char *text)
{
    return text + strspn(text, " \t(<");
}

/* text starts with "Name", "struct name" or "*pointer". */
static Dwarf_Die type_written(const char *text, uint64_t pc, uint64_t size)
{
    if (starts_with(text, "struct ") || starts_with(text, "union "))
        text = after_blanks(strchr(text, ' '));
    bool is_pointee = *text == '*';
    text += is_pointee;
    size_t length = strspn(text, NAME_CHARACTERS);
    char next = text[length + strspn(text + length, " ")];
    char *name = must(strndup(text, length));
    Dwarf_Die type = {0};
    if (is_pointee && next != '-' && next != '.') {
        Dwarf_Die pointer = type_peeled(variables_type_of(name, pc));
        type = die_type(&pointer);
    } else if (!is_pointee && next != '*' && next != '<') {
        type = type_named(strrchr(name, ':') ? strrchr(name, ':') + 1 : name, size);
    }
    free(name);
    return type_is_record(type_peeled(type)) && type_size(type) == size ? type : (Dwarf_Die){0};
}

static size_t count_types(const struct source_line *line, uint64_t size, Dwarf_Die *found)
{
    static const char *const markers[] = {"new ", "sizeof", "make_unique"};
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(markers); i++) {
        for (const char *at = line->text; (at = strstr(at, markers[i]));) {
            at += strlen(markers[i]);
            Dwarf_Die type = type_written(after_blanks(at), line->pc, size);
            if (type.addr && type.addr != found->addr) {
                *found = type;
                count++;
            }
        }
    }
    return count;
}

Dwarf_Die origin_type(uint32_t stack, uint64_t size)
{
    for (size_t i = 0; i < process.origin_count; i++) {
        Dwarf_Die type = {0};
        size_t count =
            process.origins[i].stack == stack ? count_types(&process.origins[i], size, &type) : 0;
        if (count > 0)
            return count == 1 ? type : (Dwarf_Die){0};
    }
    return (Dwarf_Die){0};
}
