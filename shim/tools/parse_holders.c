/* The list of holders in a text report. */
#include "report/format.h"
#include "tools/binaries.h"
#include "tools/parse.h"

#include <stdlib.h>

#define GAP "   "

/* Cuts the ending off the text, if it is there. */
static bool cut_ending(char *text, const char *ending)
{
    size_t length = strlen(text);
    if (length < strlen(ending) || strcmp(text + length - strlen(ending), ending) != 0)
        return false;
    text[length - strlen(ending)] = '\0';
    return true;
}

/* Notes are separated by the commas that are in no brackets. */
static char *next_note(char **rest)
{
    char *note = *rest;
    *rest = NULL;
    int depth = 0;
    for (char *at = note; at && *at && !*rest; at++) {
        depth += (*at == '<' || *at == '(') - (*at == '>' || *at == ')');
        if (depth == 0 && starts_with(at, ", ")) {
            *at = '\0';
            *rest = at + strlen(", ");
        }
    }
    return note;
}

static void read_notes(struct obstack *memory, char *rest, struct report_holder *holder)
{
    bool is_in_block = false;
    for (char *note = NULL; (note = next_note(&rest));) {
        if (strcmp(note, TEXT_GUESS) == 0) {
            holder->is_guess = true;
        } else if (cut_ending(note, TEXT_LIKE)) {
            holder->count = strtoull(note, NULL, 10);
        } else if (starts_with(note, TEXT_IN_BLOCK TEXT_SITE " ")) {
            is_in_block = true;
            holder->site = parse_keep_string(memory, note + strlen(TEXT_IN_BLOCK TEXT_SITE " "));
        } else if (strcmp(note, TEXT_IN_BLOCK) == 0) {
            is_in_block = true;
        } else {
            holder->type = holder->where;
            holder->where = parse_keep_string(memory, note);
        }
    }
    if (is_in_block && !holder->type) {
        holder->type = holder->where;
        holder->where = NULL;
    }
}

/* "(MODULE+0xOFFSET) (BuildId: HEX)" */
static bool read_data(char *path, struct report_frame *data)
{
    char *offset = *path == '(' ? strstr(path, "+0x") : NULL;
    if (!offset || path[strlen(path) - 1] != ')')
        return false;
    const char *build_id = strstr(offset, "(BuildId: ");
    data->offset = strtoull(offset + 1, NULL, 16);
    *offset = '\0';
    data->module = binaries_module(path + 1, build_id ? build_id + strlen("(BuildId: ") : NULL);
    return true;
}

static void keep_frames(struct text_parser *parser)
{
    struct report_stack *stack = parser->stack;
    if (stack)
        stack->frames = obstack_copy(parser->memory, stack->frames,
                                     (int)(stack->depth * sizeof *stack->frames));
    parser->stack = NULL;
}

static bool read_remark(struct text_parser *parser, char *line)
{
    struct report_holders *holders = &parser->report->holders;
    if (*line != '(' || !cut_ending(line, ")"))
        return false;
    if (starts_with(line, "(and ") && cut_ending(line, " more"))
        holders->omitted += strtoull(line + strlen("(and "), NULL, 10);
    else
        holders->note = parse_keep_string(parser->memory, line + 1);
    return true;
}

bool parse_holder_line(struct text_parser *parser, char *line)
{
    struct report_holders *holders = &parser->report->holders;
    if (!holders->was_searched && !parser->stack && strstr(line, TEXT_HOLDERS)) {
        parser->in_holders = holders->was_searched = true;
        return true;
    }
    if (!parser->in_holders)
        return false;
    char *notes = strstr(line, GAP "(");
    if (!notes)
        return read_remark(parser, line);
    struct report_holder holder = {.is_used = cut_ending(notes, GAP TEXT_USED_HERE)};
    if (!cut_ending(notes, ")"))
        return false;
    keep_frames(parser);
    read_notes(parser->memory, notes + strlen(GAP "("), &holder);
    while (notes > line && notes[-1] == ' ')
        notes--;
    *notes = '\0';
    if (!read_data(line, &holder.data))
        holder.path = parse_keep_string(parser->memory, line);
    if (holders->count == MAX_PARSED_HOLDERS) {
        holders->omitted++;
        return true;
    }
    holder.allocation.frames = parser->holder_frames;
    parser->holders[holders->count] = holder;
    parser->stack = &parser->holders[holders->count++].allocation;
    return true;
}

void parse_holders_finish(struct text_parser *parser)
{
    if (!parser->in_holders)
        return;
    keep_frames(parser);
    struct report_holders *holders = &parser->report->holders;
    holders->all =
        obstack_copy(parser->memory, parser->holders, (int)(holders->count * sizeof *holders->all));
    parser->in_holders = false;
}
