#include "report/memcheck/rules.h"

#include "base/meta.h"
#include "base/text.h"
#include "report/glob.h"

#include <string.h>

#define ANY_FRAMES "..."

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
    static const char *const others[] = {
        "Value",      "Cond",        "Jump", "Overlap", "User",  "CoreMem",       "Mempool",
        "FishyValue", "ReallocZero", "Bad",  "Size",    "Align", "UnsafeZeroSize"};
    char *kind = strchr(line, ':');
    if (!kind)
        return rule_file_reject(file, "no tool in", span_of(line), "; write Memcheck:KIND");
    kind += 1 + strspn(kind + 1, " ");
    if (!names_memcheck(line))
        return true;
    const char *size = after(kind, "Addr");
    if (size && text_parse_number(&size, 10, &rule->size) && !*size)
        rule->class = CLASS_ADDRESS;
    else if (strcmp(kind, "Free") == 0)
        rule->class = CLASS_FREE;
    else if (strcmp(kind, "Param") == 0)
        rule->class = CLASS_PARAMETER;
    else if (strcmp(kind, "Leak") == 0)
        rule->class = CLASS_LEAK;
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
    if (rule->class == CLASS_PARAMETER && !rule->parameter) {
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

/* What has no name is ???, as in Valgrind. */
static bool matches(const char *pattern, const char *name)
{
    name = name ? name : "???";
    return glob_matches(pattern, name, strlen(name));
}

static bool matches_function(const char *pattern, const struct shown_frame *frame)
{
    for (const char *alias = frame->aliases; alias && *alias; alias = strchr(alias, ' ') + 1)
        if (glob_matches(pattern, alias, strcspn(alias, " ")))
            return true;
    return matches(pattern, frame->linker_name) || matches(pattern, frame->function);
}

/* Our replacement of a function stands for Valgrind's, wherever that is installed. */
static bool matches_object(const char *pattern, const struct shown_frame *frame)
{
    return matches(pattern, frame->object) ||
           (frame->aliases && (strstr(pattern, "vgpreload") || strstr(pattern, "/valgrind/")));
}

static bool matches_source(const char *pattern, const struct shown_frame *frame)
{
    if (!frame->file)
        return frame->aliases && after(pattern, "vg_replace_");
    char buffer[PATH_MAX];
    struct text place = text_in(buffer, sizeof buffer);
    text_format(&place, strchr(pattern, ':') ? "%s:%u" : "%s", path_tail(frame->file), frame->line);
    return matches(pattern, buffer);
}

static bool matches_frame(const char *line, const struct shown_frame *frame)
{
    const char *pattern = line + strlen("fun:");
    return *line == 'f'   ? matches_function(pattern, frame)
           : *line == 'o' ? matches_object(pattern, frame)
                          : matches_source(pattern, frame);
}

/* The rule's frames must match the start of the stack. */
static bool matches_stack(const char *line, const struct report_stack *stack)
{
    struct shown_frame frame = {0};
    struct shown_frame wildcard_reaches = {0};
    const char *after_wildcard = NULL;
    while (*line) {
        const char *next = line + strlen(line) + 1;
        if (strcmp(line, ANY_FRAMES) == 0) {
            after_wildcard = line = next;
            wildcard_reaches = frame;
        } else if (shown_frame_next(stack, &frame) && matches_frame(line, &frame)) {
            line = next;
        } else if (after_wildcard && shown_frame_next(stack, &wildcard_reaches)) {
            line = after_wildcard;
            frame = wildcard_reaches;
        } else {
            return false;
        }
    }
    return true;
}

/* Valgrind names the system call, as in "socketcall.sendto(msg)", and we the function: "send". */
static bool matches_call(const char *parameter, const char *ours)
{
    const char *dot = memchr(parameter, '.', strcspn(parameter, "("));
    return strncmp(dot ? dot + 1 : parameter, ours, strcspn(ours, "(")) == 0;
}

static bool matches_kind(const struct memcheck_rule *rule, const struct finding *finding)
{
    if (rule->class != finding->class)
        return false;
    if (rule->class == CLASS_ADDRESS)
        return !finding_has_rule_size(finding) || finding->size == rule->size;
    if (rule->class == CLASS_PARAMETER)
        return matches_call(rule->parameter, finding->parameter);
    return rule->class != CLASS_LEAK || rule->leak_kinds >> finding->leak_kind & 1;
}

struct memcheck_rule *memcheck_rules_match(struct memcheck_rule *list,
                                           const struct finding *finding)
{
    while (list && !(matches_kind(list, finding) && matches_stack(list->frames, finding->stack)))
        list = list->next;
    return list;
}
