#include "base/text.h"
#include "launch/cli.h"
#include "report/format.h"
#include "tools/binaries.h"
#include "tools/parse.h"

#include <ctype.h>
#include <string.h>

#define KIND_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789-"
#define MAX_PREFIX 512
#define DIGITS "0123456789"

/* Moves past the literal if it is there. */
static bool take(const char **cursor, const char *literal)
{
    if (!starts_with(*cursor, literal))
        return false;
    *cursor += strlen(literal);
    return true;
}

static bool take_number(const char **cursor, const char *before, unsigned base, uint64_t *number)
{
    return take(cursor, before) && text_parse_number(cursor, base, number);
}

static char *find_last(char *text, const char *part)
{
    char *last = NULL;
    for (; (text = strstr(text, part)); text++)
        last = text;
    return last;
}

/* Ends the text at a separator that was found in it, and returns what follows; NULL for NULL. */
static char *split_at(char *found, const char *separator)
{
    if (!found)
        return NULL;
    *found = '\0';
    return found + strlen(separator);
}

static char *split_last(char *text, const char *separator)
{
    return split_at(find_last(text, separator), separator);
}

static uint64_t number_in(const char *digits, unsigned base)
{
    uint64_t number = 0;
    return digits && text_parse_number(&digits, base, &number) ? number : 0;
}

/* Cuts ":LINE" off a file name. */
static uint64_t split_line(char *location)
{
    char *colon = strrchr(location, ':');
    if (!colon || colon[1 + strspn(colon + 1, DIGITS)])
        return 0;
    return number_in(split_at(colon, ":"), 10);
}

bool parse_text_opens(const char *line)
{
    const char *opening = strstr(line, TEXT_OPENING);
    return opening && opening > line && isdigit((unsigned char)opening[-1]) &&
           islower((unsigned char)opening[strlen(TEXT_OPENING)]);
}

void parse_text_begin(struct text_parser *parser, struct obstack *memory, const char *line)
{
    const char *cursor = strstr(line, TEXT_OPENING);
    while (cursor > line && isdigit((unsigned char)cursor[-1]))
        cursor--;
    size_t before_pid = (size_t)(cursor - line);
    struct report report = {.pid = number_in(cursor, 10)};
    cursor += strspn(cursor, DIGITS) + strlen(TEXT_OPENING);
    size_t length = strspn(cursor, KIND_CHARACTERS);
    report.kind = obstack_copy0(memory, cursor, (int)length);
    cursor += length;
    take_number(&cursor, " on address 0x", 16, &report.address);

    parser->memory = memory;
    parser->report = obstack_copy(memory, &report, sizeof report);
    size_t prefix_length = min_size(before_pid - min_size(before_pid, strlen("==")), MAX_PREFIX);
    parser->prefix = obstack_copy0(memory, line, (int)prefix_length);
    parser->has_sentence = parser->is_mixed = parser->in_holders = false;
    parser->folded = 0;
    parser->stack = NULL;
    parser->last_symbol = NULL;
}

static const char *start_of_sentence(const char *line)
{
    static const char *const openings[] = {"The program ",       "Direct leak of ",
                                           "Indirect leak of ",  "Possible leak of ",
                                           "Reachable leak of ", "A zone's allocator "};
    if (strstr(line, ", the program ") && strstr(line, "In "))
        return strstr(line, "In ");
    const char *found = NULL;
    for (size_t i = 0; i < COUNT_OF(openings) && !found; i++)
        found = strstr(line, openings[i]);
    return found;
}

/* Another process's line may come first, and a later release may have other sentences. */
static bool read_description(struct text_parser *parser, const char *line)
{
    struct report *report = parser->report;
    const char *sentence = start_of_sentence(line);
    if (parser->has_sentence || parser->stack || (!sentence && (report->description || !*line)))
        return false;
    parser->has_sentence = sentence != NULL;
    line = sentence ? sentence : line;
    report->description = parse_keep_string(parser->memory, line);
    report->found_later = parse_says_found_later(line);
    if (!report_is(report, ERROR_MEMORY_LEAK))
        return true;
    for (enum leak_kind kind = 0; kind < LEAK_KIND_COUNT; kind++)
        if (starts_with(line, leak_kind_word(kind)))
            report->leak_kind = kind;
    const char *cursor = strstr(line, " leak of ");
    if (cursor && take_number(&cursor, " leak of ", 10, &report->leaked_bytes) &&
        (cursor = strstr(cursor, " in ")))
        take_number(&cursor, " in ", 10, &report->leaked_blocks);
    return true;
}

static void read_thread(struct text_parser *parser, char *rest)
{
    struct report_stack *stack = parser->stack;
    rest[strlen(rest) - strlen(":")] = '\0';
    char *after_name = strrchr(rest, '"');
    char *call = split_at(strstr(after_name ? after_name : rest, " in "), " in ");
    stack->call = parse_keep_string(parser->memory, call);
    const char *cursor = rest;
    if (!take_number(&cursor, " by thread T", 10, &stack->thread_number))
        return;
    if (take(&cursor, " \"") && after_name && after_name >= cursor) {
        stack->thread_name = obstack_copy0(parser->memory, cursor, (int)(after_name - cursor));
        cursor = after_name + 1;
    }
    take_number(&cursor, " (tid ", 10, &stack->tid);
}

static bool read_heading(struct text_parser *parser, char *line, bool has_prefix)
{
    if (!*line || line[strlen(line) - 1] != ':')
        return false;
    for (const struct heading *heading = format_headings; heading->words; heading++) {
        char *rest = strstr(line, heading->words);
        if (!rest)
            continue;
        bool is_first = (size_t)(rest - line) <= (has_prefix ? strlen(parser->prefix) : 0);
        rest += strlen(heading->words);
        if (!starts_with(rest, " by thread T") &&
            !(is_first && (starts_with(rest, " in ") || *rest == ':')))
            continue;
        parse_holders_finish(parser);
        parser->stack = &parser->report->stacks[heading->role];
        parser->is_mixed |= parser->stack->frames != NULL;
        parser->stack->frames = parser->frames[heading->role];
        parser->report->block.freed |= heading->role == ROLE_FREE;
        if (heading->access != ACCESS_NONE)
            parser->report->access = heading->access;
        read_thread(parser, rest);
        return true;
    }
    return false;
}

/* Cuts the location off the end of a frame's line. A function and a path may both have spaces. */
static void read_location(struct text_parser *parser, char *text, struct report_frame *frame,
                          struct symbol *symbol)
{
    if (split_last(text, " (<unknown module>)"))
        return;
    const char *build_id = split_last(text, ") (BuildId: ");
    char *offset = find_last(text, "+0x");
    if (offset && (build_id || text[strlen(text) - 1] == ')')) {
        frame->offset = number_in(split_at(offset, "+0x"), 16);
        char *absolute = strstr(text, " (/");
        const char *path = split_at(absolute ? absolute : find_last(text, " ("), " (");
        frame->module = path ? binaries_module(path, build_id) : NULL;
        return;
    }
    symbol->line = (unsigned)split_line(text);
    char *absolute = strstr(text, " /");
    symbol->file =
        parse_keep_string(parser->memory, split_at(absolute ? absolute : strrchr(text, ' '), " "));
}

static bool read_frame(struct text_parser *parser, char *line)
{
    struct report_frame frame = {0};
    uint64_t number = 0;
    const char *cursor = strchr(line, '#');
    while (cursor &&
           !(take_number(&cursor, "#", 10, &number) && take_number(&cursor, " 0x", 16, &frame.pc)))
        cursor = strchr(cursor, '#');
    if (!cursor || !parser->stack || number != parser->stack->depth || number >= MAX_STACK_DEPTH)
        return false;
    struct symbol symbol = {.folded = parser->folded,
                            .is_tail_call =
                                split_last(line + (cursor - line), TEXT_TAIL_CALL) != NULL};
    parser->folded = 0;
    read_location(parser, line + (cursor - line), &frame, &symbol);
    if (take(&cursor, " in "))
        symbol.function = parse_keep_string(parser->memory, cursor);
    frame.symbol = parser->last_symbol = obstack_copy(parser->memory, &symbol, sizeof symbol);
    parser->stack->frames[parser->stack->depth++] = frame;
    return true;
}

static void mark_wrappers(const struct report_stack *stack, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ((struct symbol *)stack->frames[i].symbol)->is_wrapper = true;
}

static bool read_source(struct text_parser *parser, const char *line)
{
    if (!parser->last_symbol)
        return false;
    char buffer[sizeof "4294967295 | "];
    struct text margin = text_in(buffer, sizeof buffer);
    text_format(&margin, "%u | ", parser->last_symbol->line);
    const char *found = strstr(line, buffer);
    if (found && found > line && found[-1] != ' ')
        found = NULL;
    if (found)
        parser->last_symbol->source = parse_keep_string(parser->memory, found + margin.length);
    /* A second line of source is that of a wrapper's caller. */
    for (size_t i = 0; found && parser->stack && i + 1 < parser->stack->depth; i++)
        if (parser->stack->frames[i].symbol->source)
            mark_wrappers(parser->stack, parser->stack->depth - 1);
    return found != NULL;
}

static bool read_cut(struct text_parser *parser, const char *line)
{
    for (enum cut cut = CUT_AT_DEPTH; parser->stack && cut <= CUT_SAMPLED; cut++) {
        if (strstr(line, format_cut(cut))) {
            parser->stack->cut = cut;
            return true;
        }
    }
    return false;
}

static bool read_fold(struct text_parser *parser, const char *line)
{
    const char *cursor = strrchr(line, '(');
    uint64_t count = 0;
    if (!cursor || !take_number(&cursor, "(", 10, &count) || !take(&cursor, TEXT_FOLDED))
        return false;
    parser->folded = (unsigned)count;
    return true;
}

/* Without source, only the summary of a leak shows which functions were taken for wrappers. */
static void read_summary(struct text_parser *parser, const char *line)
{
    const struct report *report = parser->report;
    const struct report_stack *stack = &report->stacks[ROLE_ALLOCATION];
    const char *function = strstr(strstr(line, TEXT_CLOSING), " in ");
    for (size_t i = 0; function && !report->stacks[ROLE_USE].depth && i < stack->depth; i++) {
        const char *name = stack->frames[i].symbol->function;
        if (!name || strcmp(name, function + strlen(" in ")) != 0)
            continue;
        mark_wrappers(stack, i);
        return;
    }
}

static bool read_fact(struct text_parser *parser, char *line)
{
    struct report *report = parser->report;
    struct report_block *block = &report->block;
    const char *cursor = NULL;
    if ((cursor = strstr(line, "check:   "))) {
        char *check = line + (cursor - line) + strlen("check:  ");
        char *location = split_last(check, " at ");
        report->line = location ? split_line(location) : 0;
        report->file = parse_keep_string(parser->memory, location);
        report->expression = parse_keep_string(parser->memory, *check ? check + 1 : NULL);
    } else if ((cursor = strstr(line, "block:   "))) {
        block->known = take_number(&cursor, "block:   ", 10, &block->size) &&
                       (take(&cursor, " bytes") || take(&cursor, " byte")) &&
                       take_number(&cursor, " at 0x", 16, &block->address);
    } else if ((cursor = strstr(line, "(b, counter) = "))) {
        block->counted = take_number(&cursor, "(b, counter) = (", 10, &block->b) &&
                         take_number(&cursor, ", ", 10, &block->counter) &&
                         take_number(&cursor, "), guard counter now ", 10, &block->guard_counter);
    } else if ((cursor = strstr(line, TEXT_NEXT_RUN))) {
        report->next_run = parse_keep_string(parser->memory, cursor + strlen(TEXT_NEXT_RUN));
    } else if ((cursor = strstr(line, "program: /"))) {
        report->executable = parse_keep_string(parser->memory, cursor + strlen("program: "));
    } else if ((cursor = strstr(line, TEXT_BUG_ID))) {
        take_number(&cursor, TEXT_BUG_ID, 16, &report->bug_id);
    } else if ((cursor = strstr(line, "handle:  0x"))) {
        take_number(&cursor, "handle:  0x", 16, &block->handle);
    } else {
        return read_cut(parser, line) || read_fold(parser, line);
    }
    return true;
}

struct report *parse_text_finish(struct text_parser *parser)
{
    struct report *report = parser->report;
    parse_holders_finish(parser);
    for (struct report_stack *stack = report->stacks; stack < report->stacks + ROLE_COUNT; stack++)
        if (stack->depth)
            stack->frames = obstack_copy(parser->memory, stack->frames,
                                         (int)(stack->depth * sizeof *stack->frames));
    parser->report = NULL;
    return report;
}

enum text_line parse_text_line(struct text_parser *parser, char *line, bool has_prefix)
{
    if (read_source(parser, line)) {
        parser->last_symbol = NULL;
        return LINE_TAKEN;
    }
    if (strstr(line, TEXT_CLOSING)) {
        read_summary(parser, line);
        return LINE_LAST;
    }
    return read_frame(parser, line) || read_heading(parser, line, has_prefix) ||
                   read_fact(parser, line) || parse_holder_line(parser, line) ||
                   read_description(parser, line)
               ? LINE_TAKEN
               : LINE_FOREIGN;
}
