#include "report/blame.h"
#include "report/format.h"

#define MAX_MODULES (ROLE_COUNT * MAX_STACK_DEPTH)

struct encoder {
    struct writer *writer;
    const struct report *report;
    bool needs_comma;
    const struct module *modules[MAX_MODULES];
    size_t module_count;
};

/* key is NULL in an array. */
static void begin_value(struct encoder *json, const char *key)
{
    if (json->needs_comma)
        write_literal(json->writer, ",");
    if (key)
        write_format(json->writer, "\"%s\":", key);
    json->needs_comma = true;
}

static void open_value(struct encoder *json, const char *key, const char *bracket)
{
    begin_value(json, key);
    write_literal(json->writer, bracket);
    json->needs_comma = false;
}

static void close_value(struct encoder *json, const char *bracket)
{
    write_literal(json->writer, bracket);
    json->needs_comma = true;
}

static void put_string(struct encoder *json, const char *key, const char *string)
{
    if (!string)
        return;
    begin_value(json, key);
    write_json_string(json->writer, string);
}

static void put_number(struct encoder *json, const char *key, uint64_t number)
{
    begin_value(json, key);
    write_format(json->writer, "%lu", min_size(number, INT64_MAX));
}

static void put_known_number(struct encoder *json, const char *key, uint64_t number)
{
    if (number)
        put_number(json, key, number);
}

/* A string, because many readers hold only 53 bits of a number. */
static void put_address(struct encoder *json, const char *key, uint64_t address)
{
    begin_value(json, key);
    write_format(json->writer, "\"0x%lx\"", address);
}

static void put_boolean(struct encoder *json, const char *key, bool value)
{
    begin_value(json, key);
    write_literal(json->writer, value ? "true" : "false");
}

static void put_module_offset(struct encoder *json, const struct report_frame *frame)
{
    size_t index = 0;
    while (index < json->module_count && json->modules[index] != frame->module)
        index++;
    if (!frame->module || index == MAX_MODULES)
        return;
    json->modules[index] = frame->module;
    json->module_count = max_size(json->module_count, index + 1);
    put_number(json, "module", index);
    put_address(json, "offset", frame->offset);
}

static void put_frame(struct encoder *json, struct place place, bool with_source)
{
    open_value(json, NULL, "{");
    put_address(json, "pc", place.frame->pc);
    put_module_offset(json, place.frame);
    put_string(json, "function", place.symbol->function);
    put_string(json, "file", place.symbol->file);
    put_known_number(json, "line", place.symbol->line);
    if (place.symbol->is_tail_call)
        put_boolean(json, "tail_call", true);
    else if (place.symbol->inlined_into)
        put_boolean(json, "inlined", true);
    if (place.symbol->is_wrapper)
        put_boolean(json, "wrapper", true);
    if (with_source)
        put_string(json, "source", place.symbol->source);
    close_value(json, "}");
}

static void put_stack(struct encoder *json, const char *key, const struct report_stack *stack)
{
    open_value(json, key, "{");
    put_string(json, "call", stack->call);
    if (stack->thread_number) {
        open_value(json, "thread", "{");
        put_number(json, "number", stack->thread_number);
        put_known_number(json, "tid", stack->tid);
        put_string(json, "name", stack->thread_name);
        close_value(json, "}");
    }
    put_string(json, "cut_short", cut_name(stack->cut));
    struct place shown = blame_source_line(stack);
    struct place blamed = shown.symbol ? blame_past_wrappers(json->report, stack) : shown;
    open_value(json, "frames", "[");
    for (struct place place = {0}; place_next(stack, &place);)
        put_frame(json, place, place_equals(place, shown) || place_equals(place, blamed));
    close_value(json, "]");
    close_value(json, "}");
}

static void put_block(struct encoder *json, const struct report *report)
{
    const struct report_block *block = &report->block;
    if (!block->known && !block->counted && !block->freed && !block->type)
        return;
    open_value(json, "block", "{");
    if (block->known) {
        put_address(json, "address", block->address);
        put_number(json, "size", block->size);
    }
    if (block->known && report->address) {
        begin_value(json, "offset");
        write_format(json->writer, "%ld", (int64_t)(report->address - block->address));
    }
    put_string(json, "type", block->type);
    put_string(json, "field", block->field);
    put_boolean(json, "freed", block->freed);
    put_known_number(json, "freed_microseconds_ago", block->freed_microseconds_ago);
    if (block->handle)
        put_address(json, "handle", block->handle);
    if (block->counted) {
        put_number(json, "b", block->b);
        put_number(json, "counter", block->counter);
        put_number(json, "guard_counter", block->guard_counter);
    }
    close_value(json, "}");
}

static void put_holder(struct encoder *json, const struct report_holder *holder)
{
    open_value(json, NULL, "{");
    put_string(json, "path", holder->path);
    put_string(json, "type", holder->type);
    put_string(json, "where", holder->where);
    put_string(json, "site", holder->site);
    put_module_offset(json, &holder->data);
    put_known_number(json, "count", holder->count);
    if (holder->is_used)
        put_boolean(json, "used", true);
    if (holder->is_guess)
        put_boolean(json, "guess", true);
    if (stack_is_known(&holder->allocation))
        put_stack(json, role_name(ROLE_ALLOCATION), &holder->allocation);
    close_value(json, "}");
}

static void put_holders(struct encoder *json, const struct report_holders *holders)
{
    if (holders->was_searched || holders->count) {
        open_value(json, "holders", "[");
        for (size_t i = 0; i < holders->count; i++)
            put_holder(json, &holders->all[i]);
        close_value(json, "]");
    }
    put_known_number(json, "holders_omitted", holders->omitted);
    put_string(json, "holders_note", holders->note);
}

static void put_modules(struct encoder *json)
{
    open_value(json, "modules", "[");
    for (size_t i = 0; i < json->module_count; i++) {
        open_value(json, NULL, "{");
        put_string(json, "path", json->modules[i]->path);
        if (json->modules[i]->build_id_size) {
            open_value(json, "build_id", "\"");
            write_build_id(json->writer, json->modules[i]);
            close_value(json, "\"");
        }
        close_value(json, "}");
    }
    close_value(json, "]");
}

static void put_particulars(struct encoder *json, const struct report *report)
{
    put_string(json, "access", access_name(report->access));
    if (report->address)
        put_address(json, "address", report->address);
    put_known_number(json, "access_size", report->access_size);
    if (report->found_later && !report->only_sentence_says_later)
        put_boolean(json, "found_later", true);
    put_string(json, "next_run", report->next_run);
    if (report->expression || report->file) {
        open_value(json, "check", "{");
        put_string(json, "expression", report->expression);
        put_string(json, "file", report->file);
        put_known_number(json, "line", report->line);
        close_value(json, "}");
    }
    if (report->leaked_blocks) {
        open_value(json, "leak", "{");
        put_number(json, "blocks", report->leaked_blocks);
        put_number(json, "bytes", report->leaked_bytes);
        put_boolean(json, "indirect", report->leak_kind == LEAK_INDIRECT);
        if (report->leak_kind == LEAK_POSSIBLE)
            put_boolean(json, "possible", true);
        if (report->leak_kind == LEAK_REACHABLE)
            put_boolean(json, "reachable", true);
        close_value(json, "}");
    }
}

void format_json(struct writer *writer, const struct report *report)
{
    struct encoder json = {.writer = writer, .report = report};
    write_literal(writer, JSON_OPENING);
    put_number(&json, "schema_version", JSON_SCHEMA_VERSION);
    put_string(&json, "kind", report->kind);
    put_string(&json, "description", report->description);
    put_string(&json, "detail", report->detail);
    put_known_number(&json, "count", report->count);
    if (report->bug_id)
        put_address(&json, "bug_id", report->bug_id);
    put_known_number(&json, "unix_time", report->unix_time);
    open_value(&json, "process", "{");
    put_number(&json, "pid", report->pid);
    put_string(&json, "executable", report->executable);
    close_value(&json, "}");
    put_particulars(&json, report);
    put_block(&json, report);
    open_value(&json, "stacks", "{");
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (stack_is_known(&report->stacks[role]))
            put_stack(&json, role_name(role), &report->stacks[role]);
    close_value(&json, "}");
    put_holders(&json, &report->holders);
    put_modules(&json);
    write_literal(writer, "}\n");
}
