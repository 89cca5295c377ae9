#include "tools/log.h"

#include "base/text.h"
#include "launch/cli.h"
#include "report/format.h"
#include "tools/code_page.h"
#include "tools/decoration.h"
#include "tools/lines.h"
#include "tools/parse.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free

#define DECODING (JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL)
#define BLANKS " \t"

/* A line's prefix may have braces of its own. */
#define MAX_FALSE_STARTS 8

/* Where one report is put together. */
struct draft {
    struct obstack memory;
    void *start;
};

/* Jobs that share a log may each be in the middle of a text report. */
#define MAX_OPEN_REPORTS 64

struct open_report {
    struct text_parser parser;
    struct draft draft;
    size_t line; /* where it began */
};

struct log {
    struct lines lines;
    report_consumer *consume;
    struct log_totals *totals;
    size_t open_count;
    size_t lines_used;
    bool has_guessed;

    /* An object that is spread over several lines, as jq writes it. */
    struct text spread;
    size_t spread_line;
    long spread_depth;
};

static struct draft json_draft;

/* Those in use come first, oldest first. The others keep their memory for the next. */
static struct open_report *open_reports[MAX_OPEN_REPORTS];

static struct obstack *begin_draft(struct draft *draft)
{
    if (!draft->start)
        obstack_init(&draft->memory);
    draft->start = obstack_alloc(&draft->memory, 1);
    return &draft->memory;
}

static void end_draft(struct log *log, struct draft *draft, struct report *report)
{
    log->lines_used++;
    log->totals->reports += report != NULL;
    if (!report || !log->consume(report))
        obstack_free(&draft->memory, draft->start);
}

static void skip_damaged(struct log *log, size_t line, const char *cause)
{
    complain("%s:%zu: warning: skipped a report that is cut off or damaged: %s", log->lines.name,
             line, cause);
    log->totals->damaged++;
}

static void refuse(struct log *log, size_t line, const char *cause)
{
    complain("%s:%zu: refused: %s", log->lines.name, line, cause);
    log->totals->failed = true;
}

/* Follows the brackets outside strings. False as soon as they nest past the limit. */
static bool follow_nesting(const char *text, size_t length, long *depth)
{
    bool in_string = false;
    for (size_t i = 0; i < length; i++) {
        if (text[i] == '"')
            in_string = !in_string;
        else if (in_string)
            i += text[i] == '\\';
        else if (text[i] == '}' || text[i] == ']')
            --*depth;
        else if ((text[i] == '{' || text[i] == '[') && ++*depth > MAX_NESTING)
            return false;
    }
    return true;
}

static bool check_nesting(struct log *log, const char *text, size_t length, long depth)
{
    if (follow_nesting(text, length, &depth))
        return true;
    char buffer[KIB];
    struct text cause = text_in(buffer, sizeof buffer);
    text_format(&cause, "the nesting is deeper than the limit of %d levels", MAX_NESTING);
    refuse(log, log->lines.number, buffer);
    return false;
}

static bool take_object(struct log *log, const json_t *value, size_t line)
{
    if (!parse_json_is_report(value))
        return false;
    char buffer[KIB];
    struct text problem = text_in(buffer, sizeof buffer);
    struct report *report = parse_json(value, begin_draft(&json_draft), &problem);
    if (!report)
        refuse(log, line, buffer);
    end_draft(log, &json_draft, report);
    return true;
}

/* The value itself, or else the reports that are its members or the elements of those. */
static bool take_value(struct log *log, json_t *value, size_t line)
{
    if (take_object(log, value, line))
        return true;
    bool found = false;
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at)) {
        const json_t *member = json_object_iter_value(at);
        found |= take_object(log, member, line);
        for (size_t i = 0; i < json_array_size(member); i++)
            found |= take_object(log, json_array_get(member, i), line);
    }
    return found;
}

/* A process that died in mid-line leaves the next report on the same line. */
static void read_as_written(struct log *log, const char *start)
{
    for (const char *next = NULL; start; start = next) {
        next = strstr(start + 1, JSON_OPENING);
        size_t length = next ? (size_t)(next - start) : strlen(start);
        if (!check_nesting(log, start, length, 0))
            return;
        json_error_t error;
        json_t *value = json_loadb(start, length, DECODING, &error);
        if (value)
            take_object(log, value, log->lines.number);
        else
            skip_damaged(log, log->lines.number, error.text);
        json_decref(value);
    }
}

static bool looks_like_report(const char *text)
{
    return strstr(text, "\"dangle\"") &&
           (strstr(text, "\"tool\"") || strstr(text, "\"schema_version\""));
}

/* Another program has changed the spacing or the order of the keys. */
static void read_rewritten(struct log *log, const char *text, size_t line)
{
    const char *end = text + strlen(text);
    json_error_t first_error = {0};
    bool found = false;
    for (unsigned misses = 0; misses < MAX_FALSE_STARTS && (text = strchr(text, '{'));) {
        json_error_t error;
        json_t *value = json_loadb(text, (size_t)(end - text), DECODING, &error);
        if (value)
            found |= take_value(log, value, line);
        else if (misses++ == 0)
            first_error = error;
        text += value ? error.position : 1;
        json_decref(value);
    }
    if (!found && *first_error.text)
        skip_damaged(log, line, first_error.text);
}

static void end_spread(struct log *log)
{
    if (log->spread.length && looks_like_report(log->spread.bytes)) {
        if (log->spread.cut)
            refuse(log, log->spread_line, "the object is longer than the limit for a line");
        else
            read_rewritten(log, log->spread.bytes, log->spread_line);
    }
    log->spread.length = 0;
}

static void add_to_spread(struct log *log, const char *line)
{
    static char buffer[MAX_LINE];
    if (log->spread.length == 0) {
        log->spread = text_in(buffer, sizeof buffer);
        log->spread_line = log->lines.number;
        log->spread_depth = 0;
    }
    if (!check_nesting(log, line, strlen(line), log->spread_depth)) {
        log->spread.length = 0;
        return;
    }
    follow_nesting(line, strlen(line), &log->spread_depth);
    text_format(&log->spread, "%s\n", line);
    if (log->spread_depth <= 0)
        end_spread(log);
}

static void close_report(struct log *log, size_t index, bool is_finished)
{
    struct open_report *open = open_reports[index];
    for (log->open_count--; index < log->open_count; index++)
        open_reports[index] = open_reports[index + 1];
    open_reports[log->open_count] = open;
    struct report *report = parse_text_finish(&open->parser);
    /* The program comes last but for the summary, which adds nothing. */
    const char *damage = open->parser.is_mixed ? "its lines are mixed with those of another"
                         : is_finished || report->executable ? NULL
                                                             : "it has no SUMMARY line";
    if (damage)
        skip_damaged(log, open->line, damage);
    end_draft(log, &open->draft, damage ? NULL : report);
}

static bool is_same_source(const struct text_parser *parser, const char *line)
{
    struct likeness likeness = decoration_compare(parser->prefix, line);
    return likeness.is_whole && likeness.other_numbers == 0;
}

/* One from the same source stays open, since the new one may only interrupt it. */
static void open_report(struct log *log, const char *line)
{
    for (size_t i = log->open_count; i-- > 0;)
        if (open_reports[i]->parser.report->executable &&
            is_same_source(&open_reports[i]->parser, line))
            close_report(log, i, false);
    if (log->open_count == MAX_OPEN_REPORTS)
        close_report(log, 0, false);
    struct open_report **slot = &open_reports[log->open_count++];
    if (!*slot)
        *slot = must(calloc(1, sizeof **slot));
    (*slot)->line = log->lines.number;
    parse_text_begin(&(*slot)->parser, begin_draft(&(*slot)->draft), line);
}

/* The line goes to the newest of the reports whose prefix it is most like. */
static bool continue_report(struct log *log, char *line)
{
    if (log->open_count == 0)
        return false;
    size_t best = 0;
    struct likeness likeness = decoration_compare(open_reports[0]->parser.prefix, line);
    for (size_t i = 1; i < log->open_count; i++) {
        struct likeness other = decoration_compare(open_reports[i]->parser.prefix, line);
        if (!likeness_is_better(likeness, other)) {
            best = i;
            likeness = other;
        }
    }
    struct text_parser *parser = &open_reports[best]->parser;
    char *content = line + (likeness.is_whole ? likeness.length : 0);
    enum text_line result =
        parse_text_line(parser, content + strspn(content, BLANKS), !likeness.is_whole);
    for (size_t i = 0; parser->is_mixed && i < best; i++)
        open_reports[i]->parser.is_mixed |= is_same_source(&open_reports[i]->parser, line);
    if (result == LINE_LAST)
        close_report(log, best, true);
    log->lines_used += result == LINE_TAKEN;
    return result != LINE_FOREIGN;
}

static void read_other(struct log *log, const char *line)
{
    const char *content = line + strspn(line, BLANKS);
    if (log->spread.length || (*content == '{' && !content[1]))
        add_to_spread(log, line);
    else if (*content && starts_with(JSON_OPENING, content))
        skip_damaged(log, log->lines.number, "it ends at its start");
    else if (*content == '{' || *content == '[')
        check_nesting(log, content, strlen(content), 0);
}

static void read_line(struct log *log, char *line)
{
    decoration_strip(line);
    const char *opening = strstr(line, JSON_OPENING);
    if (opening) {
        end_spread(log);
        read_as_written(log, opening);
    } else if (looks_like_report(line) && strchr(line, '{')) {
        if (check_nesting(log, line, strlen(line), 0))
            read_rewritten(log, line, log->lines.number);
    } else if (line[strspn(line, BLANKS)] != '"' && parse_text_opens(line)) {
        end_spread(log);
        open_report(log, line);
    } else if (log->spread.length || !continue_report(log, line)) {
        read_other(log, line);
    }
}

/* A carriage return ends a line too, as after a progress bar. */
static void read_lines(struct log *log, char *text)
{
    do
        read_line(log, strsep(&text, "\r\n"));
    while (text && *text);
}

/* Container runtimes, the journal and log shippers keep each line as a string in an object. */
static bool read_wrapped(struct log *log, const char *line)
{
    static const char *const keys[] = {"log", "MESSAGE", "message", "msg"};
    long depth = 0;
    if (*line != '{' || strstr(line, JSON_OPENING) ||
        (!log->open_count && !strstr(line, "dangle")) ||
        !follow_nesting(line, strlen(line), &depth))
        return false;
    json_t *wrapper = json_loads(line, DECODING, NULL);
    const char *message = NULL;
    for (size_t i = 0; i < COUNT_OF(keys) && !message && !parse_json_is_report(wrapper); i++)
        message = json_string_value(json_object_get(wrapper, keys[i]));
    char *copy = message && !looks_like_report(line) ? must(strdup(message)) : NULL;
    json_decref(wrapper);
    if (!copy)
        return false;
    read_lines(log, copy);
    free(copy);
    return true;
}

static void read_encoded(struct log *log, char *line)
{
    const char *guess = NULL;
    char *decoded = code_page_decode(line, &guess);
    size_t used_before = log->lines_used;
    if (!read_wrapped(log, decoded ? decoded : line))
        read_lines(log, decoded ? decoded : line);
    free(decoded);
    if (guess && log->lines_used != used_before && !log->has_guessed) {
        complain("%s:%zu: note: this is not UTF-8, and was read as %s; --encoding sets another",
                 log->lines.name, log->lines.number, guess);
        log->has_guessed = true;
    }
}

void log_read(const char *path, report_consumer *consume, struct log_totals *totals)
{
    bool is_stdin = strcmp(path, "-") == 0;
    int fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        complain("%s: %s", path, strerror(errno));
        totals->failed = true;
        return;
    }
    struct log *log = must(calloc(1, sizeof *log));
    log->lines.name = is_stdin ? "standard input" : path;
    log->lines.fd = fd;
    log->consume = consume;
    log->totals = totals;
    for (char *line = NULL; (line = lines_next(&log->lines));)
        read_encoded(log, line);
    end_spread(log);
    while (log->open_count)
        close_report(log, 0, false);
    totals->failed |= log->lines.failed;
    free(log);
    if (!is_stdin)
        close(fd);
}
