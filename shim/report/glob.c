#include "report/glob.h"

#include "report/encoding.h"
#include "report/writer.h"

#include <string.h>

#define BEYOND_UNICODE 0x110000

/* A byte that is not part of valid UTF-8 is a character of its own. */
static uint32_t take_character(const char **cursor)
{
    uint32_t character = 0;
    size_t length = utf8_decode(*cursor, &character);
    *cursor += max_size(length, 1);
    return length ? character : BEYOND_UNICODE + character;
}

/* members follows the '['. Returns what follows the set if the character is in it, else NULL. */
static const char *match_set(const char *members, uint32_t character)
{
    bool negated = *members == '!' || *members == '^';
    members += negated;
    const char *end = strchr(members, ']');
    if (!end || end == members)
        return NULL;
    bool found = false;
    while (members < end) {
        uint32_t first = take_character(&members);
        uint32_t last = first;
        if (*members == '-' && members + 1 < end) {
            members++;
            last = take_character(&members);
        }
        found |= character >= first && character <= last;
    }
    return found != negated ? end + 1 : NULL;
}

/* The pattern may come from a file that was saved in a code page. */
static bool stands_for(uint32_t written, uint32_t character)
{
    return written == character ||
           (written >= BEYOND_UNICODE && (encoding_western((uint8_t)written) == character ||
                                          encoding_cyrillic((uint8_t)written) == character));
}

/* Returns the rest of the pattern, or NULL if its start does not match the character. */
static const char *match_one(const char *pattern, uint32_t character)
{
    if (*pattern == '\0')
        return NULL;
    if (*pattern == '?')
        return pattern + 1;
    if (*pattern == '[' && character != '[')
        return match_set(pattern + 1, character);
    if (*pattern == '\\' && pattern[1])
        pattern++;
    uint32_t written = take_character(&pattern);
    return stands_for(written, character) ? pattern : NULL;
}

bool glob_matches(const char *pattern, const char *text, size_t length)
{
    const char *end = text + length;
    const char *after_star = NULL;
    const char *star_reaches = NULL;
    while (text < end) {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_reaches = text;
            continue;
        }
        pattern = match_one(pattern, take_character(&text));
        if (pattern)
            continue;
        if (!after_star)
            return false;
        take_character(&star_reaches);
        pattern = after_star;
        text = star_reaches;
    }
    return pattern[strspn(pattern, "*")] == '\0';
}
