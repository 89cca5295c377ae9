#include "report/suppression.h"

#include "base/meta.h"
#include "report/blame.h"
#include "report/glob.h"

#include <string.h>

#define BUCKETS_PER_RULE 4

struct suppression {
    struct glob_entry entry;
    const char *pattern;
    enum error_kind kind;
    bool is_for_whole_name; /* with its parameters or its directories */
};

/* A '#' inside a word is part of it, as in {lambda()#1}. */
static struct text_span without_comment(struct text_span line)
{
    for (char *at = line.start; at < line.end; at++)
        if (*at == '#' && (at == line.start || at[-1] == ' ' || at[-1] == '\t'))
            return span_trim((struct text_span){line.start, at});
    return line;
}

/* LeakSanitizer's patterns match any part of a name, unless ^ or $ ties them to an end, and know no
 * other wildcard than '*'. */
static bool parse_sanitizer_pattern(struct rule_file *file, struct text_span pattern,
                                    struct suppression *rule)
{
    size_t size = 2 * span_length(pattern) + sizeof "**";
    char *glob = meta_alloc(size);
    if (!glob)
        return rule_file_fail(file, "out of memory");
    rule->pattern = glob;
    rule->is_for_whole_name = true;
    bool is_at_start = *pattern.start == '^';
    bool is_at_end = pattern.end[-1] == '$';
    if (!is_at_start)
        *glob++ = '*';
    for (const char *at = pattern.start + is_at_start; at < pattern.end - is_at_end; at++) {
        if (strchr("?[\\", *at))
            *glob++ = '\\';
        *glob++ = *at;
    }
    if (!is_at_end)
        *glob = '*';
    return true;
}

static bool parse_line(struct rule_file *file, struct text_span line, struct suppression *rule)
{
    char *colon = memchr(line.start, ':', span_length(line));
    if (!colon)
        return rule_file_reject(file, "no colon in", line,
                                *line.start == '{' ? "; Valgrind's files are for dangle-valgrind"
                                                   : "; write KIND:GLOB");
    struct text_span name = span_trim((struct text_span){line.start, colon});
    struct text_span pattern = span_trim((struct text_span){colon + 1, line.end});
    bool is_sanitizers = span_length(name) == strlen("leak") && starts_with(name.start, "leak");
    rule->kind =
        is_sanitizers ? ERROR_MEMORY_LEAK : error_kind_named(name.start, span_length(name));
    if (rule->kind == ANY_KIND && !(span_length(name) == 1 && *name.start == '*')) {
        rule_file_reject(file, "unknown kind", name, "; the kinds are *");
        for (enum error_kind kind = 0; kind < ERROR_KIND_COUNT; kind++)
            text_format(file->error, ", %s", error_kind_name(kind));
        return false;
    }
    if (span_length(pattern) == 0)
        return rule_file_reject(file, "no pattern after", line,
                                "; name a function, file or module, or *");
    if (is_sanitizers)
        return parse_sanitizer_pattern(file, pattern, rule);
    *pattern.end = '\0';
    rule->pattern = pattern.start;
    return true;
}

static bool parse(struct suppressions *result, struct rule_file *file)
{
    size_t most = 1;
    for (const char *at = file->rest.start; at < file->rest.end; at++)
        most += *at == ':';
    size_t bucket_count = (size_t)1 << ceil_log2(most * BUCKETS_PER_RULE);
    size_t size = most * sizeof(struct suppression) + bucket_count * sizeof(struct glob_entry *);
    struct suppression *rules = meta_alloc(size);
    if (!rules)
        return rule_file_fail(file, "out of memory");
    struct suppressions set = {
        .index = {.buckets = (struct glob_entry **)(rules + most), .mask = bucket_count - 1}};
    struct suppression *rule = rules;
    for (struct text_span line; !file->error->length && rule_file_next(file, &line);) {
        line = without_comment(line);
        if (span_length(line) == 0 || !parse_line(file, line, rule))
            continue;
        struct glob_entry **list = NULL;
        glob_index_offer(&set.index, rule->pattern, &rule->entry, &list);
        glob_index_file(&set.index, &rule++->entry, list);
    }
    if (file->error->length) {
        meta_free(rules, size);
        meta_free(file->text, file->room);
        return false;
    }
    *result = set;
    return true;
}

bool suppressions_parse(struct suppressions *set, const char *name, const char *bytes,
                        size_t length, struct text *error)
{
    struct rule_file file = {.name = name, .error = error};
    return rule_file_from(&file, bytes, length) && parse(set, &file);
}

bool suppressions_load(struct suppressions *set, const char *path, struct text *error)
{
    struct rule_file file = {.name = path, .error = error};
    return rule_file_read(&file) && parse(set, &file);
}

/* The whole path, or what follows any of its slashes. */
static bool matches_path(const char *pattern, const char *path)
{
    while (path) {
        if (glob_matches(pattern, path, strlen(path)))
            return true;
        const char *slash = strchr(path, '/');
        path = slash ? slash + 1 : NULL;
    }
    return false;
}

/* The whole name, or the name without its parameters or a compiler's suffix such as ".cold". */
static bool matches_function(const char *pattern, const char *function)
{
    for (size_t length = 1; function[length - 1]; length++)
        if (strchr("(.", function[length]) && glob_matches(pattern, function, length))
            return true;
    return false;
}

static bool matches_call_path(const char *pattern, const char *path)
{
    return starts_with(pattern, CALL_PATH_OPENING) && glob_matches(pattern, path, strlen(path));
}

typedef bool matcher(const char *pattern, const char *name);

struct question {
    enum error_kind kind;
    matcher *matches;
    const char *name;
};

static bool answers(struct glob_entry *entry, void *context)
{
    const struct suppression *rule = (const struct suppression *)entry;
    const struct question *question = context;
    if (rule->kind != ANY_KIND && rule->kind != question->kind)
        return false;
    /* A call path is several names in one. */
    return rule->is_for_whole_name && !starts_with(question->name, CALL_PATH_OPENING) &&
                   question->matches != matches_call_path
               ? glob_matches(rule->pattern, question->name, strlen(question->name))
               : question->matches(rule->pattern, question->name);
}

static bool any_matches(const struct suppressions *set, enum error_kind kind, matcher *matches,
                        const char *name)
{
    if (!name)
        return false;
    struct question question = {kind, matches, name};
    for (struct glob_entry *entry = set->index.without_piece; entry; entry = entry->next)
        if (answers(entry, &question))
            return true;
    return glob_index_visit(&set->index, name, answers, &question);
}

static bool matches_line(const char *pattern, const char *file_and_line)
{
    return strchr(pattern, ':') && matches_path(pattern, file_and_line);
}

static bool any_matches_file(const struct suppressions *set, enum error_kind kind, const char *file,
                             uint64_t line)
{
    if (!file)
        return false;
    char buffer[PATH_MAX];
    struct text with_line = text_in(buffer, sizeof buffer);
    text_format(&with_line, "%s:%lu", file, line);
    return any_matches(set, kind, matches_path, file) ||
           any_matches(set, kind, matches_line, buffer);
}

static bool matches_anything(const char *pattern, const char *name)
{
    (void)name;
    return strcmp(pattern, "*") == 0;
}

static bool any_matches_call_path(const struct suppressions *set, enum error_kind kind,
                                  const struct report *report)
{
    char buffer[CALL_PATH_SIZE];
    struct text path = text_in(buffer, sizeof buffer);
    blame_call_path(&path, report);
    return any_matches(set, kind, matches_call_path, buffer);
}

bool suppressions_match(const struct suppressions *set, const struct report *report)
{
    if (!set->index.buckets)
        return false;
    enum error_kind kind =
        report->kind ? error_kind_named(report->kind, strlen(report->kind)) : ANY_KIND;
    /* LeakSanitizer's stacks start with the allocating function. */
    const char *allocator = report->stacks[ROLE_ALLOCATION].call;
    if (any_matches(set, kind, matches_anything, allocator ? allocator : "") ||
        any_matches_file(set, kind, report->file, report->line) ||
        any_matches_call_path(set, kind, report))
        return true;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        for (struct place place = {0}; place_next(&report->stacks[role], &place);)
            if (any_matches(set, kind, matches_function, place.symbol->function) ||
                any_matches_file(set, kind, place.symbol->file, place.symbol->line) ||
                (place.frame->module &&
                 any_matches(set, kind, matches_path, place.frame->module->path)))
                return true;
    return false;
}
