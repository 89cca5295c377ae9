#include "report/memcheck/rules.h"

#include "base/meta.h"
#include "base/text.h"

#include <string.h>

static const char *after(const char *text, const char *prefix)
{
    return starts_with(text, prefix) ? text + strlen(prefix) : NULL;
}

static struct text_span span_of(char *string)
{
    return (struct text_span){string, string + strlen(string)};
}

/* Terminated; NULL at the end of the file or after an error. */
static char *next_line(struct rule_file *file)
{
    for (struct text_span line; rule_file_next(file, &line);) {
        *line.end = '\0';
        if (*line.start != '#')
            return line.start;
    }
    return NULL;
}

static bool names_memcheck(const char *tools)
{
    for (; *tools != ':'; tools += strcspn(tools, ",:")) {
        tools += strspn(tools, ", ");
        if (after(tools, "Memcheck,") || after(tools, "Memcheck:"))
            return true;
    }
    return false;
}

static bool parse_kind(struct rule_file *file, char *line, struct memcheck_rule *rule)
{
    static const char *const others[] = {"Jump", "User", "CoreMem", "Mempool",
                                         "Bad",  "Size", "Align",   "UnsafeZeroSize"};
    char *kind = strchr(line, ':');
    if (!kind)
        return rule_file_reject(file, "no tool in", span_of(line), "; write Memcheck:KIND");
    kind += 1 + strspn(kind + 1, " ");
    if (!names_memcheck(line))
        return true;
    /* Old files have this name for Cond. */
    if (strcmp(kind, "Value0") == 0)
        rule->class = CLASS_CONDITION;
    for (enum finding_class class = CLASS_OTHER + 1; !rule->class && class < CLASS_COUNT;
         class ++) {
        const char *rest = after(kind, finding_class_name(class));
        bool has_size = class == CLASS_ADDRESS || class == CLASS_VALUE;
        if (rest && (!has_size || text_parse_number(&rest, 10, &rule->size)) && !*rest)
            rule->class = class;
    }
    bool is_known = rule->class != CLASS_OTHER;
    for (size_t i = 0; i < COUNT_OF(others); i++)
        is_known |= after(kind, others[i]) != NULL;
    return is_known || rule_file_reject(file, "unknown kind", span_of(kind),
                                        "; Addr4, Free, Leak and Param are examples");
}

static bool is_frame(const char *line)
{
    return after(line, "fun:") || after(line, "obj:") || after(line, "src:") ||
           strcmp(line, ANY_FRAMES) == 0;
}

/* The frames are packed together over the text that has been read, where *end is the next. */
static bool parse_detail(struct rule_file *file, char *line, struct memcheck_rule *rule, char **end)
{
    const char *kinds = after(line, "match-leak-kinds:");
    if ((rule->class == CLASS_PARAMETER || rule->class == CLASS_FISHY) && !rule->parameter) {
        rule->parameter = line;
    } else if (rule->class == CLASS_LEAK && kinds && !*end) {
        if (!memcheck_parse_leak_kinds(kinds + strspn(kinds, " \t"), &rule->leak_kinds))
            return rule_file_reject(file, "unknown kind of leak in", span_of(line), "");
    } else if (is_frame(line)) {
        if (!*end)
            rule->frames = *end = line;
        /* What follows an '@' is a symbol version, which our names are without. */
        size_t length = after(line, "fun:") ? strcspn(line, "@") : strlen(line);
        memmove(*end, line, length);
        (*end)[length] = '\0';
        *end += length + 1;
    } else if (rule->class != CLASS_OTHER) {
        return rule_file_reject(file, "bad frame", span_of(line),
                                "; start it with fun:, obj: or src:, or write ...");
    }
    return true;
}

static bool parse_rule(struct rule_file *file, struct memcheck_rule *rule)
{
    char *name = next_line(file);
    *rule = (struct memcheck_rule){
        .name = name, .file = file->name, .line = file->line, .leak_kinds = ALL_LEAK_KINDS};
    char *line = name ? next_line(file) : NULL;
    if (line && !parse_kind(file, line, rule))
        return false;
    char *end = NULL;
    while ((line = next_line(file)) && strcmp(line, "}") != 0)
        if (!parse_detail(file, line, rule, &end))
            return false;
    char none[] = "{";
    struct text_span culprit = span_of(name ? name : none);
    if (!line)
        return !file->error->length && rule_file_reject(file, "no } after", culprit, "");
    if (end)
        *end = '\0';
    return end || rule->class == CLASS_OTHER || rule_file_reject(file, "no frame in", culprit, "");
}

bool memcheck_rules_load(struct memcheck_rule **list, const char *path, struct text *error)
{
    struct rule_file file = {.name = path, .error = error};
    if (!rule_file_read(&file))
        return false;
    for (char *line = NULL; (line = next_line(&file));) {
        struct memcheck_rule rule;
        if (strcmp(line, "{") != 0)
            return rule_file_reject(&file, "expected { instead of", span_of(line), "");
        if (!parse_rule(&file, &rule))
            return false;
        if (rule.class == CLASS_OTHER)
            continue;
        rule.next = *list;
        *list = meta_alloc(sizeof rule);
        if (!*list)
            return rule_file_fail(&file, "out of memory");
        **list = rule;
    }
    return error->length == 0;
}
