#include "report/frame_names.h"

#include "base/meta.h"
#include "base/wordmap.h"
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

static struct wordmap known;
static bool wants_linker_names;

void frame_names_add_linker_names(void)
{
    wants_linker_names = true;
}

static uint64_t key_of(struct stack_frame frame)
{
    return hash_step(hash_step(0, (uintptr_t)frame.module), frame.pc);
}

const struct symbol *frame_names_of(struct stack_frame frame)
{
    uintptr_t value = wordmap_get(&known, key_of(frame));
    return value > NAMELESS ? (const struct symbol *)value
                            : kept_symbols_find(frame.module, frame.pc);
}

static bool append_to_bytes(void *bytes, const char *more, size_t length)
{
    return bytes_append(bytes, more, length);
}

static bool put_question(struct bytes *questions, struct stack_frame frame)
{
    char buffer[KIB];
    struct writer writer = {.buffer = buffer,
                            .capacity = sizeof buffer,
                            .drain = append_to_bytes,
                            .context = questions};
    write_bytes(&writer, frame.module->path, strlen(frame.module->path) + 1);
    write_build_id(&writer, frame.module);
    write_format(&writer, "%c%lx%c", '\0', frame.pc - frame.module->bias, '\0');
    return writer_flush(&writer);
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

static bool take_answer(struct answer_reader *reader, const struct symbol **link)
{
    const char *tag = NULL;
    while ((tag = take_string(reader)) && strcmp(tag, ANSWER_SYMBOL) == 0) {
        struct symbol *symbol = meta_alloc(sizeof *symbol);
        if (!symbol || !take_symbol(reader, symbol))
            return false;
        *link = symbol;
        link = &symbol->inlined_into;
    }
    return tag && strcmp(tag, ANSWER_END) == 0;
}

/* The symbols point into the answers, which are kept. */
static void ask(const struct bytes *questions, const uint64_t *keys, size_t count)
{
    static bool warned;
    struct bytes answers = {0};
    symbolizer_ask(questions, count, wants_linker_names, &answers);
    size_t answered = 0;
    if (answers.length) {
        struct answer_reader reader = {.at = answers.start, .end = answers.start + answers.length};
        for (const struct symbol *symbol = NULL; answered < count && take_answer(&reader, &symbol);
             symbol = NULL)
            wordmap_set(&known, keys[answered++], symbol ? (uintptr_t)symbol : NAMELESS);
        if (answered < count)
            output_warning_once(&warned, "the symbolizer named only %zu of %zu frames", answered,
                                count);
    }
    if (answered > 0)
        return;
    /* Processes or memory may have run out only for now. */
    for (size_t i = 0; i < count && answers.length == 0; i++)
        wordmap_set(&known, keys[i], NOT_ASKED);
    bytes_release(&answers);
}

void frame_names_prepare(const stack_id *stacks, size_t count)
{
    struct bytes questions = {0};
    struct bytes keys = {0};
    bool has_room = true;
    for (size_t i = 0; i < count; i++) {
        size_t depth = stacks[i] == STACK_NONE ? 0 : stack_depth(stacks[i]);
        for (size_t index = 0; index < depth && has_room; index++) {
            struct stack_frame frame = stack_frame_at(stacks[i], index);
            uint64_t key = key_of(frame);
            if (frame.module && wordmap_get(&known, key) == NOT_ASKED)
                has_room = wordmap_set(&known, key, NAMELESS) && put_question(&questions, frame) &&
                           bytes_append(&keys, (const char *)&key, sizeof key);
        }
    }
    if (keys.length)
        ask(&questions, (const uint64_t *)keys.start, keys.length / sizeof(uint64_t));
    bytes_release(&questions);
    bytes_release(&keys);
}
