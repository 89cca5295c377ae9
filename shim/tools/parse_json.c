#include "report/format.h"
#include "report/sentence.h"
#include "tools/binaries.h"
#include "tools/parse.h"

#include <limits.h>
#include <string.h>

struct decoder {
    struct obstack *memory;
    struct text *problem;
    const json_t *modules;
};

const char *parse_keep_string(struct obstack *memory, const char *string)
{
    return string ? obstack_copy0(memory, string, (int)strlen(string)) : NULL;
}

bool parse_says_found_later(const char *description)
{
    return description && strstr(description, SENTENCE_FOUND_LATER);
}

static void reject(struct decoder *decoder, const char *key, const char *expected)
{
    if (decoder->problem->length == 0)
        text_format(decoder->problem, "\"%s\" is not %s", key, expected);
}

/* NULL if it is absent, null or of another type. */
static const json_t *member(struct decoder *decoder, const json_t *object, const char *key,
                            json_type type)
{
    static const char *const names[] = {[JSON_OBJECT] = "an object",
                                        [JSON_ARRAY] = "an array",
                                        [JSON_STRING] = "a string",
                                        [JSON_REAL] = "a number",
                                        [JSON_TRUE] = "true or false"};
    const json_t *value = json_object_get(object, key);
    if (!value || json_is_null(value) || (type == JSON_TRUE && json_is_false(value)))
        return NULL;
    if (json_typeof(value) == type)
        return value;
    reject(decoder, key, names[type]);
    return NULL;
}

static const char *peek_string(struct decoder *decoder, const json_t *object, const char *key)
{
    return json_string_value(member(decoder, object, key, JSON_STRING));
}

static const char *get_string(struct decoder *decoder, const json_t *object, const char *key)
{
    return parse_keep_string(decoder->memory, peek_string(decoder, object, key));
}

static bool get_boolean(struct decoder *decoder, const json_t *object, const char *key)
{
    return member(decoder, object, key, JSON_TRUE) != NULL;
}

/* Numbers are decoded as reals, so that a huge one in an unknown field is no error. */
static uint64_t get_number(struct decoder *decoder, const json_t *object, const char *key)
{
    double number = json_real_value(member(decoder, object, key, JSON_REAL));
    if (number >= 0 && number <= (double)INT64_MAX && (double)(uint64_t)number == number)
        return (uint64_t)number;
    reject(decoder, key, "a whole number from 0 up");
    return 0;
}

static uint64_t get_address(struct decoder *decoder, const json_t *object, const char *key)
{
    const char *digits = peek_string(decoder, object, key);
    uint64_t address = 0;
    if (!digits)
        return 0;
    bool has_prefix = strncmp(digits, "0x", 2) == 0;
    digits += has_prefix ? 2 : 0;
    if (!has_prefix || !text_parse_number(&digits, 16, &address) || *digits)
        reject(decoder, key, "an address such as \"0x1f\"");
    return address;
}

static const struct module *get_module(struct decoder *decoder, const json_t *frame)
{
    if (!member(decoder, frame, "module", JSON_REAL))
        return NULL;
    const json_t *module = json_array_get(decoder->modules, get_number(decoder, frame, "module"));
    const char *path = peek_string(decoder, module, "path");
    if (!path) {
        reject(decoder, "module", "the index of a module with a path");
        return NULL;
    }
    return binaries_module(path, peek_string(decoder, module, "build_id"));
}

static struct symbol *get_symbol(struct decoder *decoder, const json_t *frame)
{
    struct symbol symbol = {.function = get_string(decoder, frame, "function"),
                            .file = get_string(decoder, frame, "file"),
                            .source = get_string(decoder, frame, "source"),
                            .is_tail_call = get_boolean(decoder, frame, "tail_call"),
                            .is_wrapper = get_boolean(decoder, frame, "wrapper"),
                            .line =
                                (unsigned)min_size(get_number(decoder, frame, "line"), UINT_MAX)};
    return obstack_copy(decoder->memory, &symbol, sizeof symbol);
}

static void get_frames(struct decoder *decoder, const json_t *frames, struct report_stack *stack)
{
    size_t capacity = min_size(json_array_size(frames), MAX_STACK_DEPTH);
    stack->frames = obstack_alloc(decoder->memory, (int)(capacity * sizeof *stack->frames));
    struct symbol *inlined = NULL;
    for (size_t i = 0; i < json_array_size(frames); i++) {
        const json_t *frame = json_array_get(frames, i);
        if (!json_is_object(frame))
            reject(decoder, "frames", "an array of objects");
        struct symbol *symbol = get_symbol(decoder, frame);
        if (inlined)
            inlined->inlined_into = symbol;
        else if (stack->depth < capacity)
            stack->frames[stack->depth++] =
                (struct report_frame){.pc = get_address(decoder, frame, "pc"),
                                      .offset = get_address(decoder, frame, "offset"),
                                      .module = get_module(decoder, frame),
                                      .symbol = symbol};
        inlined = get_boolean(decoder, frame, "inlined") || symbol->is_tail_call ? symbol : NULL;
    }
}

static struct report_stack get_stack(struct decoder *decoder, const json_t *object)
{
    const json_t *thread = member(decoder, object, "thread", JSON_OBJECT);
    struct report_stack stack = {.call = get_string(decoder, object, "call"),
                                 .thread_number = get_number(decoder, thread, "number"),
                                 .tid = get_number(decoder, thread, "tid"),
                                 .thread_name = get_string(decoder, thread, "name")};
    const char *cut = peek_string(decoder, object, "cut_short");
    stack.cut = cut ? CUT_LOST : CUT_NONE;
    for (enum cut known = CUT_AT_DEPTH; cut && known <= CUT_SAMPLED; known++)
        if (strcmp(cut, cut_name(known)) == 0)
            stack.cut = known;
    get_frames(decoder, member(decoder, object, "frames", JSON_ARRAY), &stack);
    return stack;
}

static struct report_holder get_holder(struct decoder *decoder, const json_t *holder)
{
    return (struct report_holder){
        .path = get_string(decoder, holder, "path"),
        .type = get_string(decoder, holder, "type"),
        .where = get_string(decoder, holder, "where"),
        .site = get_string(decoder, holder, "site"),
        .allocation =
            get_stack(decoder, member(decoder, holder, role_name(ROLE_ALLOCATION), JSON_OBJECT)),
        .data = {.module = get_module(decoder, holder),
                 .offset = get_address(decoder, holder, "offset")},
        .count = get_number(decoder, holder, "count"),
        .is_used = get_boolean(decoder, holder, "used"),
        .is_guess = get_boolean(decoder, holder, "guess")};
}

static struct report_holders get_holders(struct decoder *decoder, const json_t *object)
{
    const json_t *array = member(decoder, object, "holders", JSON_ARRAY);
    struct report_holders holders = {.count = min_size(json_array_size(array), MAX_PARSED_HOLDERS),
                                     .omitted = get_number(decoder, object, "holders_omitted"),
                                     .was_searched = array != NULL,
                                     .note = get_string(decoder, object, "holders_note")};
    holders.omitted += json_array_size(array) - holders.count;
    holders.all = obstack_alloc(decoder->memory, (int)(holders.count * sizeof *holders.all));
    for (size_t i = 0; i < holders.count; i++)
        holders.all[i] = get_holder(decoder, json_array_get(array, i));
    return holders;
}

static struct report_block get_block(struct decoder *decoder, const json_t *block)
{
    return (struct report_block){.known = member(decoder, block, "size", JSON_REAL) != NULL,
                                 .counted = member(decoder, block, "b", JSON_REAL) != NULL,
                                 .freed = get_boolean(decoder, block, "freed"),
                                 .address = get_address(decoder, block, "address"),
                                 .size = get_number(decoder, block, "size"),
                                 .handle = get_address(decoder, block, "handle"),
                                 .type = get_string(decoder, block, "type"),
                                 .field = get_string(decoder, block, "field"),
                                 .b = get_number(decoder, block, "b"),
                                 .counter = get_number(decoder, block, "counter"),
                                 .guard_counter = get_number(decoder, block, "guard_counter"),
                                 .freed_microseconds_ago =
                                     get_number(decoder, block, "freed_microseconds_ago")};
}

static enum access get_access(struct decoder *decoder, const json_t *object)
{
    const char *name = peek_string(decoder, object, "access");
    for (enum access access = ACCESS_READ; name && access <= ACCESS_WRITE; access++)
        if (strcmp(name, access_name(access)) == 0)
            return access;
    return ACCESS_NONE;
}

static enum leak_kind get_leak_kind(struct decoder *decoder, const json_t *leak)
{
    if (get_boolean(decoder, leak, "possible"))
        return LEAK_POSSIBLE;
    if (get_boolean(decoder, leak, "reachable"))
        return LEAK_REACHABLE;
    return get_boolean(decoder, leak, "indirect") ? LEAK_INDIRECT : LEAK_DEFINITE;
}

bool parse_json_is_report(const json_t *value)
{
    const char *tool = json_string_value(json_object_get(value, "tool"));
    return tool && strcmp(tool, "dangle") == 0;
}

struct report *parse_json(const json_t *object, struct obstack *memory, struct text *problem)
{
    struct decoder state = {.memory = memory, .problem = problem};
    struct decoder *decoder = &state;
    uint64_t version = get_number(decoder, object, "schema_version");
    if (version == 0)
        reject(decoder, "schema_version", "a number from 1 up");
    if (version > JSON_SCHEMA_VERSION)
        text_format(problem,
                    "its schema version is %lu, and this release reads up to %d; use a "
                    "newer dangle-report",
                    version, JSON_SCHEMA_VERSION);
    decoder->modules = member(decoder, object, "modules", JSON_ARRAY);
    const json_t *process = member(decoder, object, "process", JSON_OBJECT);
    const json_t *check = member(decoder, object, "check", JSON_OBJECT);
    const json_t *leak = member(decoder, object, "leak", JSON_OBJECT);
    const json_t *stacks = member(decoder, object, "stacks", JSON_OBJECT);
    struct report report = {.kind = get_string(decoder, object, "kind"),
                            .description = get_string(decoder, object, "description"),
                            .detail = get_string(decoder, object, "detail"),
                            .count = get_number(decoder, object, "count"),
                            .bug_id = get_address(decoder, object, "bug_id"),
                            .holders = get_holders(decoder, object),
                            .unix_time = get_number(decoder, object, "unix_time"),
                            .pid = get_number(decoder, process, "pid"),
                            .executable = get_string(decoder, process, "executable"),
                            .access = get_access(decoder, object),
                            .address = get_address(decoder, object, "address"),
                            .access_size = get_number(decoder, object, "access_size"),
                            .next_run = get_string(decoder, object, "next_run"),
                            .expression = get_string(decoder, check, "expression"),
                            .file = get_string(decoder, check, "file"),
                            .line = get_number(decoder, check, "line"),
                            .block =
                                get_block(decoder, member(decoder, object, "block", JSON_OBJECT)),
                            .leaked_blocks = get_number(decoder, leak, "blocks"),
                            .leaked_bytes = get_number(decoder, leak, "bytes"),
                            .leak_kind = get_leak_kind(decoder, leak)};
    bool has_field = get_boolean(decoder, object, "found_later");
    report.only_sentence_says_later = !has_field && parse_says_found_later(report.description);
    report.found_later = has_field || report.only_sentence_says_later;
    if (!report.kind || !*report.kind)
        reject(decoder, "kind", "the name of a kind");
    for (enum role role = 0; role < ROLE_COUNT; role++)
        report.stacks[role] =
            get_stack(decoder, member(decoder, stacks, role_name(role), JSON_OBJECT));
    return problem->length ? NULL : obstack_copy(memory, &report, sizeof report);
}
