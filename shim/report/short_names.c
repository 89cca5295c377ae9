#include "report/short_names.h"

#include "base/text.h"

#define LINE_WIDTH 90
#define MAX_NESTING 32
#define DEEPEST_KEPT 3

/* An open list of template arguments, as positions in the output. */
struct list {
    uint16_t name, first;
    uint16_t argument; /* the last so far */
    uint16_t kept;     /* the end of the last that is no default */
};

static bool is_word_character(char c)
{
    return c == '_' || (c >= '0' && c <= '9') || ((c | ' ') >= 'a' && (c | ' ') <= 'z');
}

static void cut_to(struct text *text, size_t length)
{
    text->bytes[text->length = length] = '\0';
}

static void erase(struct text *text, size_t start, size_t count)
{
    memmove(text->bytes + start, text->bytes + start + count, text->length - start - count);
    cut_to(text, text->length - count);
}

/* The length of "operator<<", "->" and the like, whose brackets open and close nothing; or 0. */
static size_t operator_length(const char *name, const char *at)
{
    if (starts_with(at, "->"))
        return strlen("->");
    if (!starts_with(at, "operator") || (at > name && is_word_character(at[-1])))
        return 0;
    const char *sign = at + strlen("operator");
    if (is_word_character(*sign))
        return 0;
    size_t length = starts_with(sign, "()") ? strlen("()") : strspn(sign, "<>=-");
    return strlen("operator") + length + (sign[length] == ' ');
}

/* The length of an inline namespace or an ABI tag; or 0. */
static size_t noise_length(const char *name, const char *at)
{
    static const char *const namespaces[] = {"__cxx11::", "__1::", "__ndk1::", "_V2::"};
    for (size_t i = 0; at > name && at[-1] == ':' && i < COUNT_OF(namespaces); i++)
        if (starts_with(at, namespaces[i]))
            return strlen(namespaces[i]);
    return starts_with(at, "[abi:") && strchr(at, ']') ? strcspn(at, "]") + 1 : 0;
}

static bool is_default(const struct text *text, const struct list *list)
{
    static const char *const defaults[] = {"std::allocator<",
                                           "std::char_traits<",
                                           "std::less<",
                                           "std::hash<",
                                           "std::default_delete<",
                                           "std::equal_to<",
                                           "(__gnu_cxx::_Lock_policy)"};
    const char *name = text->bytes + list->name;
    const char *argument = text->bytes + list->argument;
    if (list->argument == list->first || !starts_with(name, "std::") ||
        starts_with(name, "std::pair<") || starts_with(name, "std::tuple<") ||
        strstr(argument, "<void>"))
        return false;
    for (size_t i = 0; i < COUNT_OF(defaults); i++)
        if (starts_with(argument, defaults[i]))
            return true;
    return false;
}

static void end_argument(const struct text *text, struct list *list)
{
    if (!is_default(text, list))
        list->kept = (uint16_t)text->length;
}

static void close_list(struct text *text, struct list *list)
{
    end_argument(text, list);
    cut_to(text, list->kept);
    const char *name = text->bytes + list->name;
    const char *first = text->bytes + list->first;
    bool is_wide = strcmp(first, "wchar_t") == 0;
    if (starts_with(name, "std::basic_") && (is_wide || strcmp(first, "char") == 0)) {
        size_t prefix = list->name + strlen("std::");
        cut_to(text, list->first - strlen("<"));
        text->bytes[prefix] = 'w';
        erase(text, prefix + is_wide, strlen("basic_") - is_wide);
    } else if (starts_with(name, "__gnu_cxx::__normal_iterator<") &&
               list->argument > list->first + strlen(" const*, ") / 2) {
        bool is_const = starts_with(text->bytes + list->argument - strlen("const*, "), "const*");
        erase(text, list->name, list->argument - list->name);
        text_format(text, "::%siterator", is_const ? "const_" : "");
    } else {
        text_format(text, ">");
    }
}

static struct list open_list(struct text *text)
{
    size_t name = text->length;
    while (name > 0 && (is_word_character(text->bytes[name - 1]) || text->bytes[name - 1] == ':'))
        name--;
    text_format(text, "<");
    uint16_t first = (uint16_t)text->length;
    return (struct list){.name = (uint16_t)name, .first = first, .argument = first, .kept = first};
}

static void simplify(struct text *text, const char *name)
{
    struct list lists[MAX_NESTING];
    size_t depth = 0;
    for (const char *at = name; *at && !text->cut;) {
        struct list *list = depth > 0 && depth <= MAX_NESTING ? &lists[depth - 1] : NULL;
        size_t length = noise_length(name, at);
        if (length || (depth && starts_with(at, " >"))) {
            length = max_size(length, 1);
        } else if ((length = operator_length(name, at))) {
            text_append(text, at, length);
        } else if (*at == '<' && depth < MAX_NESTING) {
            lists[depth++] = open_list(text);
        } else if (*at == '>' && list) {
            close_list(text, list);
            depth--;
        } else if (list && starts_with(at, ", ")) {
            end_argument(text, list);
            text_append(text, at, length = strlen(", "));
            list->argument = (uint16_t)text->length;
        } else {
            depth += *at == '<';
            depth -= *at == '>' && depth > 0;
            text_append(text, at, 1);
        }
        at += max_size(length, 1);
    }
}

/* Past the bracket that closes the one at the start, or at the end of the name. */
static const char *skip_brackets(const char *name, const char *at)
{
    size_t depth = 0;
    do {
        depth += *at == '<' || *at == '(' || *at == '{';
        depth -= *at == '>' || *at == ')' || *at == '}';
        at += max_size(operator_length(name, at), 1);
    } while (*at && depth > 0);
    return at;
}

/* Past the type of the result, which the name of a function template starts with. */
static const char *skip_result(const char *name)
{
    const char *start = name;
    for (const char *at = name; *at && !operator_length(name, at);) {
        bool is_part_of_type = starts_with(at, "(anonymous") || (at > name && at[-1] == ' ');
        if (*at == '(' && !is_part_of_type)
            return start;
        if (*at == ' ')
            start = at + 1;
        at = strchr("<({", *at) ? skip_brackets(name, at) : at + 1;
    }
    return strstr(start, "operator") ? start : name;
}

/* Writes "..." for the lists in these brackets that lie inside so many others. */
static void elide(struct text *text, const char brackets[static 2], size_t level)
{
    size_t depth = 0;
    for (char *at = text->bytes; *at; at += max_size(operator_length(text->bytes, at), 1)) {
        if (*at == brackets[0] && depth++ == level && !starts_with(at, "(anonymous")) {
            size_t length = (size_t)(skip_brackets(text->bytes, at) - at);
            if (length > strlen("<...>")) {
                memset(at + 1, '.', strlen("..."));
                at[length - 1] = brackets[1];
                erase(text, (size_t)(at - text->bytes) + strlen("<..."), length - strlen("<...>"));
            }
        }
        depth -= *at == brackets[1] && depth > 0;
    }
}

const char *short_name(char buffer[static SHORT_NAME_SIZE], const char *name)
{
    if (!name)
        return NULL;
    struct text text = text_in(buffer, SHORT_NAME_SIZE);
    simplify(&text, name);
    bool is_standard = is_standard_name(buffer) && strchr(skip_result(buffer), '(');
    if (is_standard || text.length > LINE_WIDTH)
        erase(&text, 0, (size_t)(skip_result(buffer) - buffer));
    /* The reader knows a standard function's parameters, and a user's may tell overloads apart. */
    if (is_standard && text.length > LINE_WIDTH)
        elide(&text, "()", 0);
    for (size_t level = DEEPEST_KEPT; level-- > 0 && text.length > LINE_WIDTH;)
        elide(&text, "<>", level);
    if (text.length > LINE_WIDTH)
        elide(&text, "()", 0);
    return buffer;
}

const char *bare_name(char buffer[static SHORT_NAME_SIZE], const char *function)
{
    struct text text = text_in(buffer, SHORT_NAME_SIZE);
    simplify(&text, function);
    erase(&text, 0, (size_t)(skip_result(buffer) - buffer));
    for (size_t at = 0; buffer[at];) {
        size_t length = operator_length(buffer, buffer + at);
        if (!length && (buffer[at] == '<' || buffer[at] == '('))
            erase(&text, at, (size_t)(skip_brackets(buffer, buffer + at) - buffer) - at);
        else if (at == 0 && starts_with(buffer, "::"))
            erase(&text, 0, strlen("::"));
        else if (starts_with(buffer + at, " const"))
            erase(&text, at, strlen(" const"));
        else if (buffer[at] == '.' || starts_with(buffer + at, " [clone"))
            cut_to(&text, at);
        else
            at += max_size(length, 1);
    }
    while (text.length > 0 && buffer[text.length - 1] == ' ')
        cut_to(&text, text.length - 1);
    return buffer;
}

bool is_standard_name(const char *function)
{
    const char *name = function ? skip_result(function) : "";
    return starts_with(name, "std::") || starts_with(name, "__gnu_cxx::");
}
