#include "report/frame_names.h"

#include "base/meta.h"
#include "base/wordmap.h"
#include "report/blame.h"
#include "report/kept_symbols.h"
#include "report/output.h"
#include "report/protocol.h"
#include "report/symbolizer_process.h"
#include "report/writer.h"

#include <string.h>

/* The values in the table that are not addresses of symbols. */
enum {
    NOT_ASKED,
    NAMELESS
};

/* For a frame's own symbols, or for the tail calls between it and its callee. */
struct question {
    uint64_t key;
    uint64_t frame_key; /* equal to key for the former */
};

static struct wordmap known;
static struct bytes unasked_text, unasked; /* as sent, and as struct question */
static bool wants_linker_names;

void frame_names_add_linker_names(void)
{
    wants_linker_names = true;
}

static uint64_t key_of(struct stack_frame frame)
{
    return hash_step(hash_step(0, (uintptr_t)frame.module), frame.pc);
}

static uint64_t key_of_call(const struct event *event, size_t index)
{
    uint64_t callee =
        index ? key_of(stack_frame_at(event->stack, index - 1)) : hash_string(0, event->call);
    return hash_step(key_of(stack_frame_at(event->stack, index)), callee);
}

static const struct symbol *symbol_of(uint64_t key)
{
    uintptr_t value = wordmap_get(&known, key);
    return value > NAMELESS ? (const struct symbol *)value : NULL;
}

const struct symbol *frame_names_at(const struct event *event, size_t index)
{
    struct stack_frame frame = stack_frame_at(event->stack, index);
    const struct symbol *symbol = symbol_of(key_of_call(event, index));
    symbol = symbol ? symbol : symbol_of(key_of(frame));
    return symbol ? symbol : kept_symbols_find(frame.module, frame.pc);
}

static bool append_to_bytes(void *bytes, const char *more, size_t length)
{
    return bytes_append(bytes, more, length);
}

static void put_frame(struct writer *writer, struct stack_frame frame)
{
    if (!frame.module) {
        write_format(writer, "%c%c%c", '\0', '\0', '\0');
        return;
    }
    write_bytes(writer, frame.module->path, strlen(frame.module->path) + 1);
    write_build_id(writer, frame.module);
    write_format(writer, "%c%lx%c", '\0', frame.pc - frame.module->bias, '\0');
}

static void put_question(uint64_t key, struct stack_frame frame, struct stack_frame callee,
                         const char *call)
{
    if (wordmap_get(&known, key) != NOT_ASKED || !wordmap_set(&known, key, NAMELESS))
        return;
    char buffer[KIB];
    struct writer writer = {.buffer = buffer,
                            .capacity = sizeof buffer,
                            .drain = append_to_bytes,
                            .context = &unasked_text};
    size_t length = unasked_text.length;
    put_frame(&writer, frame);
    put_frame(&writer, callee);
    write_bytes(&writer, call, strlen(call) + 1);
    struct question question = {key, key_of(frame)};
    if (!writer_flush(&writer) || !bytes_append(&unasked, (const char *)&question, sizeof question))
        unasked_text.length = length;
}

void frame_names_want(const struct event *event)
{
    static const struct stack_frame none;
    size_t depth = event->stack == STACK_NONE ? 0 : stack_depth(event->stack);
    struct stack_frame callee = none;
    for (size_t i = 0; i < depth; i++) {
        struct stack_frame frame = stack_frame_at(event->stack, i);
        const char *call = i == 0 && event->call ? event->call : "";
        if (frame.module)
            put_question(key_of(frame), frame, none, "");
        /* Valgrind shows no tail calls, and its suppressions list every frame. */
        if (frame.module && (callee.module || *call) && !wants_linker_names)
            put_question(key_of_call(event, i), frame, callee, call);
        callee = frame;
    }
}

struct answer_reader {
    const char *at, *end;
    bool broken;
};

/* NULL for an empty string. */
static const char *take_string(struct answer_reader *reader)
{
    const char *string = reader->at;
    const char *terminator = memchr(string, '\0', (size_t)(reader->end - string));
    if (!terminator) {
        reader->broken = true;
        return NULL;
    }
    reader->at = terminator + 1;
    return *string ? string : NULL;
}

static bool take_symbol(struct answer_reader *reader, struct symbol *symbol)
{
    symbol->function = take_string(reader);
    symbol->file = take_string(reader);
    const char *digits = take_string(reader);
    uint64_t line = 0;
    if (digits && text_parse_number(&digits, 16, &line))
        symbol->line = (unsigned)line;
    symbol->source = take_string(reader);
    if (wants_linker_names)
        symbol->linker_name = take_string(reader);
    return !reader->broken;
}

/* Tail calls are followed by the symbols of their frame, which was asked for before them. */
static bool take_answer(struct answer_reader *reader, struct question question,
                        const struct symbol **link)
{
    bool is_tail_call = question.key != question.frame_key;
    const char *tag = NULL;
    while ((tag = take_string(reader)) &&
           (strcmp(tag, ANSWER_SYMBOL) == 0 || strcmp(tag, ANSWER_WRAPPER) == 0)) {
        struct symbol *symbol = meta_alloc(sizeof *symbol);
        if (!symbol || !take_symbol(reader, symbol))
            return false;
        symbol->is_wrapper = strcmp(tag, ANSWER_WRAPPER) == 0;
        symbol->is_tail_call = is_tail_call;
        symbol->inlined_into = is_tail_call ? symbol_of(question.frame_key) : NULL;
        *link = symbol;
        link = &symbol->inlined_into;
    }
    return tag && strcmp(tag, ANSWER_END) == 0;
}

/* The symbols point into the answers, which are kept. */
static void ask(const struct question *questions, size_t count)
{
    static bool warned;
    struct bytes answers = {0};
    symbolizer_ask(&unasked_text, count, wants_linker_names, &answers);
    size_t answered = 0;
    if (answers.length) {
        struct answer_reader reader = {.at = answers.start, .end = answers.start + answers.length};
        for (const struct symbol *symbol = NULL;
             answered < count && take_answer(&reader, questions[answered], &symbol); symbol = NULL)
            wordmap_set(&known, questions[answered++].key, symbol ? (uintptr_t)symbol : NAMELESS);
        if (answered < count)
            output_warning_once(&warned, "the symbolizer answered only %zu of %zu questions",
                                answered, count);
    }
    if (answered > 0)
        return;
    /* Processes or memory may have run out only for now. */
    for (size_t i = 0; i < count && answers.length == 0; i++)
        wordmap_set(&known, questions[i].key, NOT_ASKED);
    bytes_release(&answers);
}

void frame_names_ask(void)
{
    if (unasked.length)
        ask((const struct question *)unasked.start, unasked.length / sizeof(struct question));
    bytes_release(&unasked_text);
    bytes_release(&unasked);
}
