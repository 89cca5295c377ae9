#include "report/suppression.h"

#include "base/meta.h"
#include "base/sys.h"
#include "report/encoding.h"
#include "report/glob.h"
#include "report/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#define QUOTED_LENGTH 60

struct span {
    const char *start, *end;
};

static size_t length_of(struct span span)
{
    return (size_t)(span.end - span.start);
}

static struct span trim(struct span span)
{
    /* The last three: no-break space, zero-width space, and the mark of a file pasted in. */
    static const char *const blanks[] = {" ",        "\t",           "\f",
                                         "\xc2\xa0", "\xe2\x80\x8b", UTF8_BYTE_ORDER_MARK};
    for (size_t before = SIZE_MAX; length_of(span) != before;) {
        before = length_of(span);
        for (size_t i = 0; i < COUNT_OF(blanks); i++) {
            size_t size = strlen(blanks[i]);
            if (length_of(span) >= size && memcmp(span.start, blanks[i], size) == 0)
                span.start += size;
            if (length_of(span) >= size && memcmp(span.end - size, blanks[i], size) == 0)
                span.end -= size;
        }
    }
    return span;
}

/* A '#' inside a word is part of it, as in {lambda()#1}. */
static struct span without_comment(struct span line)
{
    line = trim(line);
    for (const char *at = line.start; at < line.end; at++)
        if (*at == '#' && (at == line.start || at[-1] == ' ' || at[-1] == '\t'))
            return trim((struct span){line.start, at});
    return line;
}

static bool append_to_text(void *text, const char *bytes, size_t length)
{
    text_append(text, bytes, length);
    return true;
}

static void append_printable(struct text *text, const char *string)
{
    char buffer[QUOTED_LENGTH];
    struct writer writer = {
        .buffer = buffer, .capacity = sizeof buffer, .drain = append_to_text, .context = text};
    write_printable(&writer, string);
    writer_flush(&writer);
}

static bool reject(struct text *problem, const char *before, struct span culprit, const char *after)
{
    char buffer[QUOTED_LENGTH];
    struct text quoted = text_in(buffer, sizeof buffer);
    text_append(&quoted, culprit.start, length_of(culprit));
    text_format(problem, "%s '", before);
    append_printable(problem, buffer);
    text_format(problem, "%s'%s", quoted.cut ? "..." : "", after);
    return false;
}

/* A rule is no longer than its line, so *rules_end never overtakes the text being read. */
static bool parse_line(struct span line, char **rules_end, struct text *problem)
{
    if (memchr(line.start, '\0', length_of(line))) {
        text_format(problem, "a NUL byte; save the file as UTF-8 or UTF-16 text");
        return false;
    }
    line = without_comment(line);
    if (length_of(line) == 0)
        return true;
    const char *colon = memchr(line.start, ':', length_of(line));
    if (!colon)
        return reject(problem, "no colon in", line, "; write KIND:GLOB");
    struct span name = trim((struct span){line.start, colon});
    struct span pattern = trim((struct span){colon + 1, line.end});
    enum error_kind kind = error_kind_named(name.start, length_of(name));
    if (kind == ANY_KIND && !(length_of(name) == 1 && *name.start == '*')) {
        reject(problem, "unknown kind", name, "; the kinds are *");
        for (kind = 0; kind < ERROR_KIND_COUNT; kind++)
            text_format(problem, ", %s", error_kind_name(kind));
        return false;
    }
    if (length_of(pattern) == 0)
        return reject(problem, "no pattern after", line, "; name a function, file or module, or *");
    char *rule = *rules_end;
    rule[0] = (char)kind;
    memmove(rule + 1, pattern.start, length_of(pattern));
    rule[1 + length_of(pattern)] = '\0';
    *rules_end += length_of(pattern) + 2;
    return true;
}

/* Lines end with LF, CRLF or CR. */
static struct span take_line(struct span *rest)
{
    struct span line = {rest->start, rest->start};
    while (line.end < rest->end && *line.end != '\n' && *line.end != '\r')
        line.end++;
    rest->start = line.end;
    if (rest->start < rest->end && *rest->start == '\r')
        rest->start++;
    if (rest->start < rest->end && *rest->start == '\n')
        rest->start++;
    return line;
}

static bool fail(struct text *error, const char *name, const char *cause)
{
    text_format(error, "cannot read the suppressions in ");
    append_printable(error, name);
    text_format(error, ": %s", cause);
    return false;
}

bool suppressions_parse(struct suppressions *set, const char *name, const char *bytes,
                        size_t length, struct text *error)
{
    size_t room = encoding_room(length) + 1;
    char *rules = meta_alloc(room);
    if (!rules)
        return fail(error, name, "out of memory");
    size_t used = length;
    size_t size = encoding_convert(encoding_detect(bytes, length), bytes, &used, rules);
    /* Half a character at the end makes its line a bad one. */
    struct span rest = {rules, rules + size + (used < length)};
    char *rules_end = rules;
    for (unsigned number = 1; length_of(rest) > 0; number++) {
        char buffer[KIB];
        struct text problem = text_in(buffer, sizeof buffer);
        if (!parse_line(take_line(&rest), &rules_end, &problem)) {
            append_printable(error, name);
            text_format(error, ":%u: bad suppression: %s", number, buffer);
            meta_free(rules, room);
            return false;
        }
    }
    *set = (struct suppressions){rules, (size_t)(rules_end - rules)};
    return true;
}

static bool load_from(struct suppressions *set, const char *path, long fd, struct text *error)
{
    struct stat status = {0};
    long result = SYS(fstat, fd, &status);
    if (result < 0 || S_ISDIR(status.st_mode))
        return fail(error, path, strerrordesc_np(result < 0 ? (int)-result : EISDIR));
    if (!S_ISREG(status.st_mode) && strcmp(path, "/dev/null") != 0)
        return fail(error, path, "it must be a regular file, because each process reads it");
    size_t size = (size_t)status.st_size;
    if (size > MAX_SUPPRESSION_FILE)
        return fail(error, path, "it is larger than the limit of 16 MiB");
    char *bytes = meta_alloc(size);
    if (!bytes)
        return fail(error, path, "out of memory");
    size_t length = 0;
    while (length < size && (result = SYS(read, fd, bytes + length, size - length)) > 0)
        length += (size_t)result;
    bool parsed = result < 0 ? fail(error, path, strerrordesc_np((int)-result))
                             : suppressions_parse(set, path, bytes, length, error);
    meta_free(bytes, size);
    return parsed;
}

bool suppressions_load(struct suppressions *set, const char *path, struct text *error)
{
    long fd = SYS(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0)
        return fail(error, path, strerrordesc_np((int)-fd));
    bool loaded = load_from(set, path, fd, error);
    SYS(close, fd);
    return loaded;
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

static bool matches_file(const char *pattern, const char *file, uint64_t line)
{
    if (matches_path(pattern, file))
        return true;
    if (!file || !strchr(pattern, ':'))
        return false;
    char buffer[PATH_MAX];
    struct text with_line = text_in(buffer, sizeof buffer);
    text_format(&with_line, "%s:%lu", file, line);
    return matches_path(pattern, buffer);
}

/* The whole name, or the name without its parameters or a compiler's suffix such as ".cold". */
static bool matches_function(const char *pattern, const char *function)
{
    if (!function)
        return false;
    for (size_t length = 1; function[length - 1]; length++)
        if (strchr("(.", function[length]) && glob_matches(pattern, function, length))
            return true;
    return false;
}

static bool matches_report(const char *pattern, const struct report *report)
{
    if (strcmp(pattern, "*") == 0 || matches_file(pattern, report->file, report->line))
        return true;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        for (struct place place = {0}; place_next(&report->stacks[role], &place);)
            if (matches_function(pattern, place.symbol->function) ||
                matches_file(pattern, place.symbol->file, place.symbol->line) ||
                (place.frame->module && matches_path(pattern, place.frame->module->path)))
                return true;
    return false;
}

bool suppressions_match(const struct suppressions *set, const struct report *report)
{
    for (size_t at = 0; at < set->size; at += strlen(set->rules + at + 1) + 2) {
        enum error_kind kind = (enum error_kind)set->rules[at];
        if ((kind == ANY_KIND || report_is(report, kind)) &&
            matches_report(set->rules + at + 1, report))
            return true;
    }
    return false;
}
