/* Reads reports back. All that a report points to is put on an obstack. */
#ifndef DANGLE_TOOLS_PARSE_H
#define DANGLE_TOOLS_PARSE_H

#include "report/record.h"

#include <jansson.h>
#include <obstack.h>

/* Whether the value claims to be one of our reports. */
bool parse_json_is_report(const json_t *value);

/* NULL if it cannot be understood, with the cause in problem. Unknown fields are ignored. */
struct report *parse_json(const json_t *object, struct obstack *memory, struct text *problem);

#define MAX_PARSED_HOLDERS 64

/* A text report being read. Each of its lines may have a prefix, such as a time. */
struct text_parser {
    struct obstack *memory;
    struct report *report; /* NULL between reports */
    const char *prefix;    /* what stood before its first line */
    bool has_sentence;     /* that is surely ours */
    bool is_mixed;         /* with the lines of another report */
    struct report_stack *stack;
    struct symbol *last_symbol;
    unsigned folded; /* before the next frame */
    bool in_holders;
    struct report_frame frames[ROLE_COUNT][MAX_STACK_DEPTH];
    struct report_holder holders[MAX_PARSED_HOLDERS];
    struct report_frame holder_frames[MAX_STACK_DEPTH]; /* of the last holder */
};

enum text_line {
    LINE_FOREIGN,
    LINE_TAKEN,
    LINE_LAST
};

bool parse_text_opens(const char *line);
void parse_text_begin(struct text_parser *parser, struct obstack *memory, const char *line);

/* has_prefix says whether the line still has one, of a length that is not known. */
enum text_line parse_text_line(struct text_parser *parser, char *line, bool has_prefix);

/* Returns the report as it is so far. */
struct report *parse_text_finish(struct text_parser *parser);

/* Reads a line of the list of holders, other than a frame. */
bool parse_holder_line(struct text_parser *parser, char *line);

/* Ends that list, if the parser is in it. */
void parse_holders_finish(struct text_parser *parser);

/* Whether the sentence, which may be NULL, says so. Older reports have no field for it. */
bool parse_says_found_later(const char *description);

/* NULL for NULL. */
const char *parse_keep_string(struct obstack *memory, const char *string);

#endif
