#include "tools/code_page.h"

#include "base/settings.h"
#include "launch/cli.h"
#include "report/encoding.h"

#include <ctype.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define WESTERN "windows-1252"
#define NO_CONVERTER ((iconv_t)-1)
#define MAX_GROWTH 4

/* How likely the character at a byte from 0x80 up is in real text of a code page, and its size.
 * About 2 for each byte of a usual one. */
struct reading {
    int score;
    size_t size;
};

typedef struct reading reader(uint8_t before, const uint8_t *at);

static iconv_t chosen = NO_CONVERTER;

void code_page_set(const char *name)
{
    chosen = iconv_open("UTF-8", name);
    if (chosen == NO_CONVERTER)
        give_up(EXIT_BAD_USAGE, "unknown encoding '%s'; iconv --list has the names", name);
}

static bool within(uint32_t value, uint32_t first, uint32_t last)
{
    return value >= first && value <= last;
}

/* This one may be UTF-8 with stray bytes. Accented letters stand among plain ones. */
static struct reading read_western(uint8_t before, const uint8_t *at)
{
    uint32_t character = 0;
    size_t size = utf8_decode((const char *)at, &character);
    if (size)
        return (struct reading){within(character, 0x500, 0x1fff) ? 0 : 2 * (int)size + 1, size};
    bool is_in_word = isalpha(before) || isalpha(at[1]);
    if (within(*at, 0x91, 0x97))
        return (struct reading){before < 0x80 && at[1] < 0x80 ? 4 : 0, 1};
    if (*at >= 0xc0 && is_in_word)
        return (struct reading){2, 1};
    return (struct reading){before < 0x80 && at[1] < 0x80 ? 1 : -1, 1};
}

static struct reading read_cyrillic(uint8_t before, const uint8_t *at)
{
    bool is_capital_inside = within(*at, 0xc0, 0xdf) && before >= 0xe0;
    if (!encoding_cyrillic(*at) || is_capital_inside)
        return (struct reading){-3, 1};
    return (struct reading){isalpha(before) || isalpha(at[1]) ? 0 : *at >= 0xe0 ? 2 : 1, 1};
}

static struct reading pair(const uint8_t *at, bool is_common)
{
    return at[1] < 0x40 ? (struct reading){-9, 1} : (struct reading){is_common ? 4 : 0, 2};
}

static struct reading read_chinese(uint8_t before, const uint8_t *at)
{
    (void)before;
    return pair(at, (within(*at, 0xb0, 0xd7) || within(*at, 0xa1, 0xa3)) && at[1] >= 0xa1);
}

static struct reading read_japanese(uint8_t before, const uint8_t *at)
{
    (void)before;
    if (within(*at, 0xa1, 0xdf))
        return (struct reading){-1, 1};
    return pair(at, within(*at, 0x81, 0x83) || within(*at, 0x88, 0x98));
}

/* Its syllables have the codes of common Chinese characters, but it puts spaces between words. */
static struct reading read_korean(uint8_t before, const uint8_t *at)
{
    (void)before;
    struct reading reading = pair(at, within(*at, 0xb0, 0xc8) && at[1] >= 0xa1);
    reading.score += reading.score > 0 && at[2] == ' ' && at[3] >= 0xb0;
    return reading;
}

static long score_of(reader *read, const uint8_t *line)
{
    long score = 0;
    for (const uint8_t *at = line; *at;) {
        struct reading reading =
            *at < 0x80 ? (struct reading){0, 1} : read(at > line ? at[-1] : ' ', at);
        score += reading.score;
        at += reading.size;
    }
    return score;
}

static bool convert(iconv_t converter, const char *line, char *utf8)
{
    char *from = (char *)line;
    size_t length = strlen(line) + 1;
    size_t room = MAX_GROWTH * length;
    return converter != NO_CONVERTER && iconv(converter, &from, &length, &utf8, &room) == 0;
}

static void convert_western(const char *line, char *utf8)
{
    while (*line) {
        uint32_t character = 0;
        size_t size = utf8_decode(line, &character);
        utf8 += encoding_put_utf8(utf8, size ? character : encoding_western((uint8_t)*line));
        line += max_size(size, 1);
    }
    *utf8 = '\0';
}

static const char *convert_by_guess(const char *line, char *utf8)
{
    static struct {
        const char *name;
        reader *read;
        iconv_t converter;
    } pages[] = {{.name = "windows-1251", .read = read_cyrillic},
                 {.name = "gbk", .read = read_chinese},
                 {.name = "cp932", .read = read_japanese},
                 {.name = "cp949", .read = read_korean}};
    size_t best = COUNT_OF(pages);
    long best_score = score_of(read_western, (const uint8_t *)line);
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        long score = score_of(pages[i].read, (const uint8_t *)line);
        if (score > best_score) {
            best = i;
            best_score = score;
        }
    }
    if (best < COUNT_OF(pages)) {
        if (!pages[best].converter)
            pages[best].converter = iconv_open("UTF-8", pages[best].name);
        if (convert(pages[best].converter, line, utf8))
            return pages[best].name;
    }
    convert_western(line, utf8);
    return WESTERN;
}

char *code_page_decode(const char *line, const char **guess)
{
    const char *at = line;
    uint32_t character = 0;
    for (size_t size = 0; *at && (size = utf8_decode(at, &character));)
        at += size;
    if (!*at)
        return NULL;
    char *utf8 = must(malloc(MAX_GROWTH * (strlen(line) + 1)));
    if (!convert(chosen, line, utf8))
        *guess = convert_by_guess(line, utf8);
    return utf8;
}
