#include "base/options.h"

#include <string.h>

#define CHOICE_SEPARATOR ", "

const struct option_spec option_specs[] = {
#define SPEC(name, kind, text)                                                                     \
    .key = #name, .help = (text), .offset = offsetof(struct options, name), .type = (kind)
#define CHOICE(key, type, names, help) {SPEC(key, OPTION_CHOICE, help), .choices = (names)},
#define NUMBER(key, start, low, high, help)                                                        \
    {SPEC(key, OPTION_NUMBER, help), .initial = (start), .lowest = (low), .highest = (high)},
#define POWER(key, start, low, high, help)                                                         \
    {SPEC(key, OPTION_NUMBER, help), .initial = (start), .lowest = (low), .highest = (high),       \
     .powers_of_two = true},
#define SWITCH(key, help)                                                                          \
    {SPEC(key, OPTION_SWITCH, help), .choices = "0, 1, off, on, false, true, no, yes"},
#define PATH(key, help) {SPEC(key, OPTION_PATH, help)},
#define TEXT(key, help) {SPEC(key, OPTION_TEXT, help)},
#include "base/options.def"
};

const size_t option_count = COUNT_OF(option_specs);

_Static_assert(sizeof(enum heap_mode) == sizeof(int), "choices are stored as int");

/* A zero empties a string. */
static void store(struct options *options, const struct option_spec *spec, int number)
{
    char *field = (char *)options + spec->offset;
    if (spec->type == OPTION_SWITCH)
        *(bool *)field = number % 2 != 0;
    else
        memcpy(field, &number, sizeof number);
}

void options_set_defaults(struct options *options)
{
    for (size_t i = 0; i < option_count; i++)
        store(options, &option_specs[i], option_specs[i].initial);
}

static bool key_matches(const char *name, const char *key, size_t length)
{
    if (strlen(name) != length)
        return false;
    for (size_t i = 0; i < length; i++)
        if (name[i] != (key[i] == '-' ? '_' : key[i]))
            return false;
    return true;
}

const struct option_spec *option_find(const char *key, size_t length, struct text *error)
{
    for (size_t i = 0; i < option_count; i++)
        if (key_matches(option_specs[i].key, key, length))
            return &option_specs[i];
    text_format(error, "unknown option '%.*s'; the options are", (int)min_size(length, 64), key);
    for (size_t i = 0; i < option_count; i++)
        text_format(error, "%s %s", i ? "," : "", option_specs[i].key);
    return NULL;
}

static int choice_index(const char *choices, const char *value)
{
    for (int index = 0; *choices; index++) {
        size_t length = strcspn(choices, CHOICE_SEPARATOR);
        if (strlen(value) == length && memcmp(choices, value, length) == 0)
            return index;
        choices += length + strspn(choices + length, CHOICE_SEPARATOR);
    }
    return -1;
}

static int number_in_range(const struct option_spec *spec, const char *value)
{
    uint64_t number = 0;
    if (!text_parse_number(&value, 10, &number) || *value || number < (uint64_t)spec->lowest ||
        number > (uint64_t)spec->highest || (spec->powers_of_two && !is_power_of_two(number)))
        return -1;
    return (int)number;
}

static bool reject(const struct option_spec *spec, const char *value, struct text *error)
{
    if (*value)
        text_format(error, "bad value '%.*s' for option %s; ", 64, value, spec->key);
    else
        text_format(error, "option %s needs a value; ", spec->key);
    if (spec->choices)
        text_format(error, "the choices are %s", spec->choices);
    else if (spec->type == OPTION_NUMBER)
        text_format(error, "give a %s from %d to %d",
                    spec->powers_of_two ? "power of two" : "whole number", spec->lowest,
                    spec->highest);
    else if (spec->type == OPTION_TEXT)
        text_format(error, "give names or globs with commas between, fewer than %d bytes in all",
                    PATH_MAX);
    else
        text_format(error, "give a path of fewer than %d bytes", PATH_MAX);
    return false;
}

static bool add_to_list(char list[static PATH_MAX], const char *items)
{
    size_t used = strlen(list);
    size_t length = strlen(items);
    if (length == 0 || items[0] == ',' || items[length - 1] == ',' || strstr(items, ",,") ||
        used + (used > 0) + length >= PATH_MAX)
        return false;
    if (used > 0)
        list[used++] = ',';
    memcpy(list + used, items, length + 1);
    return true;
}

bool option_set(struct options *options, const struct option_spec *spec, const char *value,
                struct text *error)
{
    if (!value)
        value = spec->type == OPTION_SWITCH ? "1" : "";
    if (spec->type == OPTION_TEXT)
        return add_to_list((char *)options + spec->offset, value) || reject(spec, value, error);
    if (spec->type == OPTION_PATH) {
        size_t length = strlen(value);
        if (length == 0 || length >= PATH_MAX)
            return reject(spec, value, error);
        memcpy((char *)options + spec->offset, value, length + 1);
        return true;
    }
    int number = spec->choices ? choice_index(spec->choices, value) : number_in_range(spec, value);
    if (number < 0)
        return reject(spec, value, error);
    store(options, spec, number);
    return true;
}

/* Returns where the value ends. */
static const char *unescape_value(const char *cursor, struct text *value)
{
    for (; *cursor && *cursor != ':'; cursor++) {
        if (cursor[0] == '\\' && (cursor[1] == ':' || cursor[1] == '\\'))
            cursor++;
        text_append(value, cursor, 1);
    }
    return cursor;
}

bool options_parse(struct options *options, const char *list, struct text *error)
{
    while (*(list += strspn(list, ": \t\r\n"))) {
        size_t key_length = strcspn(list, "=:");
        const struct option_spec *spec = option_find(list, key_length, error);
        if (!spec)
            return false;
        list += key_length;
        char buffer[PATH_MAX + 1];
        struct text value = text_in(buffer, sizeof buffer);
        bool has_value = *list == '=';
        if (has_value)
            list = unescape_value(list + 1, &value);
        if (!option_set(options, spec, has_value ? buffer : NULL, error))
            return false;
    }
    return true;
}
