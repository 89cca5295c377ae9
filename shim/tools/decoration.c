#include "tools/decoration.h"

#include "base/text.h"
#include "launch/cli.h"

#include <ctype.h>
#include <string.h>

#define DIGITS "0123456789"
#define BLANKS " \t"
#define DIGITS_OF_UNIX_TIME 10

/* 0 if no sequence starts there. syslog spells the escape character out. */
static size_t sequence_length(const char *text)
{
    size_t at = *text == '\033' ? 1 : starts_with(text, "#033[") ? strlen("#033") : 0;
    if (at == 0)
        return 0;
    if (text[at] == ']') {
        at += strcspn(text + at, "\a\033");
        return at + (text[at] == '\a' ? 1 : starts_with(text + at, "\033\\") ? 2 : 0);
    }
    if (text[at] == '[')
        at += 1 + strspn(text + at + 1, DIGITS ":;<=>?");
    else if (text[at] == '(')
        at++;
    else
        return 0;
    return isalpha((unsigned char)text[at]) ? at + 1 : 0;
}

void decoration_strip(char *line)
{
    char *to = line;
    for (const char *from = line; *from;) {
        size_t length = *from == '\033' || *from == '#' ? sequence_length(from) : 0;
        if (length)
            from += length;
        else
            *to++ = *from++;
    }
    while (to > line && isblank((unsigned char)to[-1]))
        to--;
    *to = '\0';
}

/* A number, with all that belongs to it if it is a time such as 10:02:33.25. */
static size_t number_length(const char *text, bool *is_time)
{
    size_t length = strspn(text, DIGITS);
    *is_time = length >= DIGITS_OF_UNIX_TIME;
    while (text[length] && strchr(":.,", text[length]) &&
           isdigit((unsigned char)text[length + 1])) {
        length += 1 + strspn(text + length + 1, DIGITS);
        *is_time = true;
    }
    return length;
}

struct likeness decoration_compare(const char *prefix, const char *line)
{
    struct likeness likeness = {0};
    const char *at = line;
    /* Numbers are often padded with spaces. */
    while (*(prefix += strspn(prefix, BLANKS))) {
        at += strspn(at, BLANKS);
        size_t wanted = 1;
        size_t found = 1;
        if (isdigit((unsigned char)*prefix) && isdigit((unsigned char)*at)) {
            bool is_time = false;
            found = number_length(at, &is_time);
            wanted = number_length(prefix, &is_time);
            likeness.other_numbers +=
                !is_time && (wanted != found || memcmp(prefix, at, found) != 0);
        } else if (*prefix != *at) {
            break;
        }
        prefix += wanted;
        at += found;
    }
    likeness.is_whole = !*prefix;
    likeness.length = (size_t)(at - line);
    return likeness;
}

bool likeness_is_better(struct likeness a, struct likeness b)
{
    if (a.is_whole != b.is_whole)
        return a.is_whole;
    if (a.other_numbers != b.other_numbers)
        return a.other_numbers < b.other_numbers;
    return a.length > b.length;
}
