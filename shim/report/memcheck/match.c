#include "report/memcheck/match.h"

#include "base/meta.h"
#include "base/text.h"
#include "report/memcheck/frames.h"

#include <string.h>

#define BUCKETS_PER_RULE 4

static const char *next_line(const char *line)
{
    return line + strlen(line) + 1;
}

/* What follows "fun:", "obj:" or "src:". */
static const char *pattern_of(const char *line)
{
    return public_name(line + strlen("fun:"));
}

/* What has no name is ???, as in Valgrind. */
static bool matches(const char *pattern, const char *name)
{
    name = name ? name : "???";
    return glob_matches(pattern, name, strlen(name));
}

static bool matches_any(const char *pattern, const char *names)
{
    for (; names && *names; names = strchr(names, ' ') + 1)
        if (glob_matches(pattern, names, strcspn(names, " ")))
            return true;
    return false;
}

static bool matches_function(const char *pattern, const struct shown_frame *frame)
{
    if (matches_any(pattern, frame->aliases) || matches(pattern, frame->linker_name) ||
        matches(pattern, frame->function))
        return true;
    if (frame->number > 1 || !frame->is_in_libc)
        return false;
    /* Without libc's debug information, its string functions have no names. */
    const struct string_function *named = string_function_named(pattern);
    return named && (named == frame->string_function || !frame->linker_name);
}

static bool names_libc(const char *pattern)
{
    return strstr(pattern, "libc.so") || strstr(pattern, "libc-") || strstr(pattern, "libc*");
}

/* Our replacement of a function stands for Valgrind's, wherever that is installed. */
static bool matches_object(const char *pattern, const struct shown_frame *frame)
{
    return matches(pattern, frame->object) ||
           (frame->aliases && (strstr(pattern, "vgpreload") || strstr(pattern, "/valgrind/"))) ||
           (frame->string_function && names_libc(pattern));
}

static bool matches_source(const char *pattern, const struct shown_frame *frame)
{
    if (!frame->file)
        return frame->aliases && starts_with(pattern, "vg_replace_");
    char buffer[PATH_MAX];
    struct text place = text_in(buffer, sizeof buffer);
    text_format(&place, strchr(pattern, ':') ? "%s:%u" : "%s", path_tail(frame->file), frame->line);
    return matches(pattern, buffer);
}

static bool matches_frame(const char *line, const struct shown_frame *frame)
{
    return *line == 'f'   ? matches_function(pattern_of(line), frame)
           : *line == 'o' ? matches_object(pattern_of(line), frame)
                          : matches_source(pattern_of(line), frame);
}

static bool matches_missing(const char *line, const struct shown_frame *frame)
{
    return frame->missing && (*line == 'f' ? matches_any(pattern_of(line), frame->missing)
                                           : *line == 'o' && names_libc(line));
}

/* Steps over the frame after this one, or over the one that Memcheck has in between. */
static bool take_line(const char *line, const struct report_stack *stack, struct shown_frame *frame)
{
    struct shown_frame next = *frame;
    if (!shown_frame_next(stack, &next))
        return false;
    if (!matches_frame(line, &next))
        return matches_missing(line, &next);
    /* A fortified printf has two frames of one name. */
    const char *following = next_line(line);
    if (!matches_missing(line, &next) || *following != 'f' ||
        strcmp(pattern_of(line), pattern_of(following)) != 0)
        *frame = next;
    return true;
}

/* The lines must match the start of what follows the frame. */
static bool matches_after(const char *line, const struct report_stack *stack,
                          struct shown_frame frame)
{
    struct shown_frame wildcard_reaches = {0};
    const char *after_wildcard = NULL;
    while (*line) {
        if (strcmp(line, ANY_FRAMES) == 0) {
            after_wildcard = line = next_line(line);
            wildcard_reaches = frame;
        } else if (take_line(line, stack, &frame)) {
            line = next_line(line);
        } else if (after_wildcard && shown_frame_next(stack, &wildcard_reaches)) {
            line = after_wildcard;
            frame = wildcard_reaches;
        } else {
            return false;
        }
    }
    return true;
}

static bool names_inside_of_libc(const char *line)
{
    if (*line != 'f')
        return *line == 'o' && names_libc(line);
    const char *name = pattern_of(line);
    return starts_with(name, "__") || starts_with(name, "_IO_") || starts_with(name, "outstring");
}

/* Memcheck's stack goes on into libc: to a string function or a system call, and only by way of
 * libc's inner functions or the function that was called, which a tail call may have dropped. */
static bool matches_inside_call(const struct memcheck_rule *rule, const struct report_stack *stack,
                                const struct shown_frame *call)
{
    const char *line = rule->frames;
    bool is_in_call = rule->class == CLASS_PARAMETER;
    if (strcmp(line, ANY_FRAMES) != 0 &&
        (is_in_call || string_function_named(pattern_of(line)) || strstr(line, "vgpreload")))
        line = next_line(line);
    for (; names_inside_of_libc(line); line = next_line(line))
        is_in_call = true;
    if (!*line)
        return rule->class == CLASS_PARAMETER;
    return matches_after(line, stack, (struct shown_frame){0}) ||
           (is_in_call && matches_after(line, stack, *call));
}

static bool same_until(const char *a, const char *b, const char *ends)
{
    size_t length = strcspn(a, ends);
    return length == strcspn(b, ends) && memcmp(a, b, length) == 0;
}

/* "socketcall.sendto(msg)" without its prefix, which not every CPU has. */
static const char *without_family(const char *parameter)
{
    const char *dot = memchr(parameter, '.', strcspn(parameter, "("));
    return dot ? dot + 1 : parameter;
}

/* Parts of one parameter, as in msg.msg_iov[0], are not told apart. Our older rules name the
 * function, and call every parameter buf. */
static bool matches_parameter(const char *theirs, const struct finding *finding)
{
    theirs = without_family(theirs);
    const char *ours = without_family(finding->parameter);
    const char *their_name = theirs + strcspn(theirs, "(");
    const char *our_name = ours + strcspn(ours, "(");
    bool is_any = strcmp(their_name, UNKNOWN_PARAMETER) == 0 || !finding->knows_parameter;
    if (same_until(theirs, ours, "("))
        return is_any || same_until(their_name, our_name, ".[-)");
    const char *call = finding->stack->call;
    return is_any && call && starts_with(theirs, call);
}

/* libc reads in other sizes than Memcheck's replacements do. */
static bool matches_kind(const struct memcheck_rule *rule, const struct finding *finding,
                         const struct shown_frame *first)
{
    bool may_be_value = finding->class == CLASS_CONDITION || finding->class == CLASS_VALUE;
    /* Inside libc, a value is both tested and followed. */
    if (may_be_value && first->is_in_libc)
        return rule->class == CLASS_CONDITION || rule->class == CLASS_VALUE;
    if (rule->class != finding->class)
        return false;
    if (rule->class == CLASS_ADDRESS || rule->class == CLASS_VALUE)
        return first->is_in_libc || !finding_has_rule_size(finding) || finding->size == rule->size;
    if (rule->parameter)
        return matches_parameter(rule->parameter, finding);
    return rule->class != CLASS_LEAK || rule->leak_kinds >> finding->leak_kind & 1;
}

struct search {
    const struct finding *finding;
    struct shown_frame first;
    struct memcheck_rule *best;
};

static bool try_rule(struct glob_entry *entry, void *context)
{
    struct memcheck_rule *rule = (struct memcheck_rule *)entry;
    struct search *search = context;
    const struct report_stack *stack = search->finding->stack;
    if ((!search->best || rule->rank < search->best->rank) &&
        matches_kind(rule, search->finding, &search->first) &&
        (matches_after(rule->frames, stack, (struct shown_frame){0}) ||
         (search->first.kind == FRAME_CHECKED_CALL &&
          matches_inside_call(rule, stack, &search->first))))
        search->best = rule;
    return false;
}

/* Whether the line can match only a name that the stack has. */
static bool is_literal_line(const struct memcheck_rule *rule, const char *line)
{
    if (*line == 'o')
        return !names_libc(line) && !strstr(line, "vgpreload") && !strstr(line, "/valgrind/");
    return *line == 'f' && !names_inside_of_libc(line) &&
           !string_function_named(pattern_of(line)) &&
           (line != rule->frames || rule->class != CLASS_PARAMETER);
}

static void make_index(struct glob_index *index, struct memcheck_rule *list)
{
    size_t count = 0;
    for (struct memcheck_rule *rule = list; rule; rule = rule->next)
        rule->rank = count++;
    size_t bucket_count = (size_t)1 << ceil_log2(count * BUCKETS_PER_RULE);
    static struct glob_entry *only_bucket;
    struct glob_entry **buckets = meta_alloc(bucket_count * sizeof(struct glob_entry *));
    *index = (struct glob_index){.buckets = buckets ? buckets : &only_bucket,
                                 .mask = buckets ? bucket_count - 1 : 0};
    for (struct memcheck_rule *rule = list; rule; rule = rule->next) {
        struct glob_entry **bucket = NULL;
        for (const char *line = rule->frames; *line; line = next_line(line))
            if (is_literal_line(rule, line))
                glob_index_offer(index, pattern_of(line), &rule->entry, &bucket);
        glob_index_file(index, &rule->entry, bucket);
    }
}

struct memcheck_rule *memcheck_rules_match(struct memcheck_rule *list,
                                           const struct finding *finding)
{
    static struct glob_index index;
    if (!list)
        return NULL;
    if (!index.buckets)
        make_index(&index, list);
    struct search search = {.finding = finding};
    shown_frame_next(finding->stack, &search.first);
    for (struct glob_entry *entry = index.without_piece; entry; entry = entry->next)
        try_rule(entry, &search);
    const char *last_object = NULL;
    for (struct shown_frame frame = {0}; shown_frame_next(finding->stack, &frame);) {
        const char *names[] = {
            frame.linker_name, frame.function == frame.linker_name ? NULL : frame.function,
            frame.object == last_object ? NULL : frame.object, frame.aliases, frame.missing};
        for (size_t i = 0; i < COUNT_OF(names); i++)
            glob_index_visit(&index, names[i], try_rule, &search);
        last_object = frame.object;
    }
    return search.best;
}
