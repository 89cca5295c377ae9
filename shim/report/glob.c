#include "report/glob.h"

#include "report/encoding.h"
#include "report/writer.h"

#include <string.h>

#define BEYOND_UNICODE 0x110000
#define PIECE_SIZE sizeof(uint32_t)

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

static struct glob_entry **bucket_of(const struct glob_index *index, uint32_t piece)
{
    return &index->buckets[hash_step(0, piece) >> 32 & index->mask];
}

static uint32_t length_of(const struct glob_entry *list)
{
    return list ? list->followers + 1 : 0;
}

/* Takes the piece that the fewest entries have so far. Bytes beyond ASCII may stand for others. */
void glob_index_offer(const struct glob_index *index, const char *pattern, struct glob_entry *entry,
                      struct glob_entry ***list)
{
    uint32_t piece = 0;
    size_t literals = 0;
    for (const char *at = pattern; at && *at; at = *at == '[' ? strchr(at, ']') : at + 1) {
        bool is_literal = !strchr("*?[]\\", *at) && (unsigned char)*at < 0x80;
        literals = is_literal ? literals + 1 : 0;
        piece = piece << 8 | (unsigned char)*at;
        struct glob_entry **bucket = bucket_of(index, piece);
        if (literals >= PIECE_SIZE && (!*list || length_of(*bucket) <= length_of(**list))) {
            *list = bucket;
            entry->piece = piece;
        }
    }
}

void glob_index_file(struct glob_index *index, struct glob_entry *entry, struct glob_entry **list)
{
    list = list ? list : &index->without_piece;
    entry->next = *list;
    entry->followers = length_of(*list);
    *list = entry;
}

bool glob_index_visit(const struct glob_index *index, const char *name,
                      bool (*visit)(struct glob_entry *entry, void *context), void *context)
{
    uint32_t piece = 0;
    for (const char *at = name; at && *at; at++) {
        piece = piece << 8 | (unsigned char)*at;
        for (struct glob_entry *entry = *bucket_of(index, piece); entry; entry = entry->next)
            if (entry->piece == piece && visit(entry, context))
                return true;
    }
    return false;
}
