#include "report/sentence.h"

#include "report/blame.h"
#include "report/short_names.h"

#define MAX_EXPRESSION 200
#define MAX_NAME 200

static const char *or_else(const char *string, const char *otherwise)
{
    return string ? string : otherwise;
}

/* "an 8-byte", "an 11-byte", "an 18000-byte". */
static const char *article(uint64_t number)
{
    while (number >= 1000)
        number /= 1000;
    bool eight = number == 8 || number / 10 == 8 || number / 100 == 8;
    return eight || number == 11 || number == 18 ? "an" : "a";
}

static void say_object(struct text *text, const struct report *report, const char *noun)
{
    if (report->block.known)
        text_format(text, "%s %lu-byte %.*s", article(report->block.size), report->block.size,
                    MAX_NAME, noun);
    else
        text_format(text, "%s %.*s", strchr("AEIOaeio", *noun) ? "an" : "a", MAX_NAME, noun);
}

static void say_block(struct text *text, const struct report *report)
{
    char name[SHORT_NAME_SIZE];
    say_object(text, report, short_name(name, or_else(report->block.type, "block")));
}

static bool has_field(const struct report *report)
{
    const struct report_block *block = &report->block;
    return block->field && block->known && report->address - block->address < block->size;
}

static void say_position(struct text *text, const struct report *report)
{
    const struct report_block *block = &report->block;
    uint64_t offset = report->address - block->address;
    char name[SHORT_NAME_SIZE];
    if (block->known && report->address) {
        if (has_field(report))
            text_format(text, "%.*s (offset %lu) of ", MAX_NAME, short_name(name, block->field),
                        offset);
        else if (report->address < block->address)
            text_format(text, "offset -%lu, before the start of ", -offset);
        else if (offset >= block->size)
            text_format(text, "offset %lu, past the end of ", offset);
        else
            text_format(text, "offset %lu of ", offset);
    }
    say_block(text, report);
}

static void say_age(struct text *text, const struct report *report)
{
    static const struct {
        uint64_t microseconds;
        const char *name;
    } units[] = {{3600000000U, "h"}, {60000000, "min"}, {1000000, "s"}, {1000, "ms"}};
    uint64_t age = report->block.freed_microseconds_ago;
    if (!age || report->found_later)
        return;
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        uint64_t tenths = age / (units[i].microseconds / 10);
        if (tenths < 10)
            continue;
        text_format(text, " %lu", tenths / 10);
        if (tenths < 100)
            text_format(text, ".%lu", tenths % 10);
        text_format(text, " %s earlier", units[i].name);
        return;
    }
    text_format(text, " less than 1 ms earlier");
}

static void say_fate(struct text *text, const struct report *report, const char *fate)
{
    const char *call = report->stacks[ROLE_FREE].call;
    text_format(text, " that %s", fate);
    if (call && strcmp(call, "free") != 0)
        text_format(text, " by %s", call);
    say_age(text, report);
}

static void say_action(struct text *text, const struct report *report, const char *action)
{
    if (report->expression)
        text_format(text, "In %.*s, the program %s", MAX_EXPRESSION, report->expression, action);
    else
        text_format(text, "The program %s", action);
}

static void say_use(struct text *text, const struct report *report, const char *thing)
{
    const char *call = report->stacks[ROLE_USE].call;
    if (call && !report->expression)
        text_format(text, "The program called %s() with ", call);
    else
        say_action(text, report, "used ");
    text_format(text, "%s", thing);
}

static void say_access(struct text *text, const struct report *report)
{
    static const char *const actions[] = {
        [ACCESS_NONE] = "reached ", [ACCESS_READ] = "read from ", [ACCESS_WRITE] = "wrote to "};
    bool reads_field = report->access == ACCESS_READ && has_field(report);
    say_action(text, report, reads_field ? "read " : actions[report->access]);
}

static void say_use_after_free(struct text *text, const struct report *report)
{
    if ((report->stacks[ROLE_USE].call && !report->found_later) || report->access == ACCESS_NONE)
        say_use(text, report, "a pointer to ");
    else
        say_access(text, report);
    say_position(text, report);
    say_fate(text, report, "was freed");
}

static void say_release(struct text *text, const struct report *report)
{
    say_action(text, report, "called ");
    text_format(text, "%s on ", or_else(report->stacks[ROLE_USE].call, "free"));
}

static void say_double_free(struct text *text, const struct report *report)
{
    say_release(text, report);
    if (!report->block.freed && report->detail) {
        text_format(text, "something that is not a live block");
        return;
    }
    say_block(text, report);
    say_fate(text, report, "had already been freed");
}

static void say_bad_free(struct text *text, const struct report *report)
{
    say_release(text, report);
    if (!report->block.known) {
        text_format(text, "an invalid pointer");
        return;
    }
    say_position(text, report);
    if (report->block.freed)
        say_fate(text, report, "was freed");
    else if (report->address && report->address != report->block.address)
        text_format(text, ", not on its start");
}

static void say_overflow(struct text *text, const struct report *report)
{
    const char *call = report->stacks[ROLE_USE].call;
    if (call && report->access_size && !report->found_later)
        text_format(text, "The program called %s() to %s %lu byte%s, reaching ", call,
                    or_else(access_name(report->access), "use"), report->access_size,
                    plural(report->access_size));
    else
        say_access(text, report);
    if (!report->block.known || !report->address)
        text_format(text, "memory outside ");
    say_position(text, report);
}

static void say_distance(struct text *text, const struct report *report)
{
    uint64_t start = report->block.address;
    uint64_t end = start + report->block.size;
    if (!report->block.known || !report->address ||
        (report->address >= start && report->address < end))
        return;
    uint64_t distance = report->address < start ? start - report->address : report->address - end;
    text_format(text, " That is %lu byte%s %s.", distance, plural(distance),
                report->address < start ? "before the start" : "past the end");
}

static void say_mismatch(struct text *text, const struct report *report)
{
    say_release(text, report);
    say_block(text, report);
    text_format(text, " that came from %s",
                or_else(report->stacks[ROLE_ALLOCATION].call, "another family of functions"));
}

static void say_stale_handle(struct text *text, const struct report *report)
{
    if (!report->block.freed && report->detail) {
        say_use(text, report, "an invalid handle");
        return;
    }
    say_use(text, report, "a stale handle to ");
    say_block(text, report);
    say_fate(text, report, "was freed");
}

static void say_type_mismatch(struct text *text, const struct report *report)
{
    say_action(text, report, "used ");
    if (report->block.known) {
        say_block(text, report);
        text_format(text, " as ");
    }
    text_format(text, "the wrong type");
}

static void say_lifetime_violation(struct text *text, const struct report *report)
{
    say_action(text, report, "broke the lifetime rules");
    if (report->block.known) {
        text_format(text, " for ");
        say_block(text, report);
    }
}

static void say_leak(struct text *text, const struct report *report)
{
    if (stack_is_known(&report->stacks[ROLE_USE]) || !report->leaked_blocks) {
        say_action(text, report, "lost ");
        if (report->leaked_blocks > 1)
            text_format(text, "%lu blocks", report->leaked_blocks);
        else
            say_block(text, report);
        return;
    }
    static const char *const reasons[LEAK_KIND_COUNT] = {
        [LEAK_DEFINITE] = "the program can no longer reach",
        [LEAK_INDIRECT] = "only other leaked blocks point to",
        [LEAK_POSSIBLE] = "the program reaches only through a pointer into the middle of a block",
        [LEAK_REACHABLE] = "the program can still reach"};
    text_format(text, "%s leak of %lu byte%s in %lu block%s that %s",
                leak_kind_word(report->leak_kind), report->leaked_bytes,
                plural(report->leaked_bytes), report->leaked_blocks, plural(report->leaked_blocks),
                reasons[report->leak_kind]);
    char name[SHORT_NAME_SIZE];
    if (report->block.type)
        text_format(text, ", of type %.*s", MAX_NAME, short_name(name, report->block.type));
}

static void say_unset(struct text *text, const struct report *report)
{
    const struct call_facts *facts = &report->facts;
    const char *call = or_else(report->stacks[ROLE_USE].call, facts->system_call);
    if (facts->unset_use == UNSET_CALLED)
        say_action(text, report, "called a function pointer that was");
    else if (facts->unset_use == UNSET_FOLLOWED || !call)
        say_action(text, report, "followed a pointer that was");
    else if (facts->unset_use == UNSET_IN_TEXT)
        say_use(text, report, "a string that has no terminator before bytes that were");
    else if (facts->unset_use == UNSET_SENT)
        text_format(text, "The program called %s() with bytes that were", call);
    else
        text_format(text, "The program called %s() with a pointer that was", call);
    text_format(text, " never set");
    if (report->block.known) {
        text_format(text, ", from ");
        say_position(text, report);
    }
}

static void say_overlap(struct text *text, const struct report *report)
{
    const struct call_facts *facts = &report->facts;
    say_use(text, report, "a source and a destination that overlap");
    if (facts->has_size)
        text_format(text, ", to copy %lu byte%s", facts->size, plural(facts->size));
    if (facts->source)
        text_format(text, "%s from 0x%lx to 0x%lx", facts->has_size ? "" : ", to copy",
                    facts->source, facts->target);
}

static bool is_one_of(const char *word, const char *words)
{
    for (const char *at = words; *word && (at = strstr(at, word)); at++)
        if (at[-1] == ' ' && at[strlen(word)] == ' ')
            return true;
    return false;
}

/* A variable is destroyed at a closing brace, and a temporary in the statement that made it. */
static bool is_where_allocated(const struct report *report, const struct symbol *line)
{
    if (!line->file || (line->source && line->source[strlen(line->source) - 1] == '}'))
        return false;
    for (struct place place = {0}; place_next(&report->stacks[ROLE_ALLOCATION], &place);)
        if (place.symbol->line == line->line && place.symbol->file &&
            strcmp(place.symbol->file, line->file) == 0)
            return true;
    return false;
}

/* What a method of the standard library did to the block; NULL if it is not a common cause. */
static const char *effect_of(const char *owner, const char *method, bool ran_destructor)
{
    if (starts_with(owner, "std::unique_ptr") || strstr(owner, "shared_ptr"))
        return *method == '~' ? "destroyed the last owner of the object"
                              : "gave up the object, and was its last owner";
    if (*method == '~')
        return "destroyed the container, and with it what it held";
    if (is_one_of(method, " erase erase_if clear pop pop_back pop_front remove remove_if "))
        return "erased it from the container";
    if (is_one_of(method, " operator= assign "))
        return "replaced the container's contents";
    bool grows = is_one_of(method, " push_back emplace_back push_front emplace_front push emplace "
                                   "insert append operator+= replace reserve resize rehash "
                                   "shrink_to_fit ");
    return grows && !ran_destructor ? "reallocated the container's storage and moved its elements"
                                    : NULL;
}

static void say_call(struct text *text, const char *function, const struct symbol *caller)
{
    text_format(text, " %.*s", MAX_NAME, function);
    if (caller && caller->file && caller->line)
        text_format(text, " at %.*s:%u", MAX_NAME, path_tail(caller->file), caller->line);
}

static void say_cause(struct text *text, const struct report *report)
{
    const struct report_stack *stack = &report->stacks[ROLE_FREE];
    struct place caller = {0};
    bool ran_destructor = false;
    struct place call = blame_library_call(stack, &caller, &ran_destructor);
    if (stack->depth && stack->call && starts_with(stack->call, "realloc")) {
        say_call(text, stack->call, blame_past_wrappers(report, stack).symbol);
        text_format(text, " moved the block, so only the pointer that it returned is valid.");
        return;
    }
    if (!call.frame || !call.symbol->function)
        return;
    char name[SHORT_NAME_SIZE];
    const char *method = strrchr(bare_name(name, call.symbol->function), ':');
    method = method ? method + 1 : name;
    const char *effect = effect_of(name, method, ran_destructor);
    if (!effect)
        return;
    if (*method == '~' && is_where_allocated(report, caller.symbol))
        effect =
            "destroyed what was probably a temporary, at the end of the statement that made it";
    say_call(text, name, caller.symbol);
    text_format(text, " %s.", effect);
}

static void finish(struct text *text, const struct report *report)
{
    if (report->found_later)
        text_format(text, ", and %s" SENTENCE_FOUND_LATER,
                    or_else(report->stacks[ROLE_USE].call, "Dangle"));
    if (report->detail)
        text_format(text, ": %s", report->detail);
    text_format(text, ".");
}

void sentence_of_error(struct text *text, enum error_kind kind, const struct report *report)
{
    switch (kind) {
    case ERROR_HEAP_USE_AFTER_FREE:
        say_use_after_free(text, report);
        break;
    case ERROR_DOUBLE_FREE:
        say_double_free(text, report);
        break;
    case ERROR_BAD_FREE:
        say_bad_free(text, report);
        break;
    case ERROR_HEAP_BUFFER_OVERFLOW:
        say_overflow(text, report);
        break;
    case ERROR_ALLOC_DEALLOC_MISMATCH:
        say_mismatch(text, report);
        break;
    case ERROR_NEW_DELETE_TYPE_MISMATCH:
        say_release(text, report);
        say_block(text, report);
        text_format(text, " as if it were of another type");
        break;
    case ERROR_STALE_HANDLE:
        say_stale_handle(text, report);
        break;
    case ERROR_STACK_USE_AFTER_SCOPE:
        say_use(text, report, "a handle to ");
        say_object(text, report, "local variable whose scope ended");
        say_age(text, report);
        break;
    case ERROR_TYPE_MISMATCH:
        say_type_mismatch(text, report);
        break;
    case ERROR_LIFETIME_VIOLATION:
        say_lifetime_violation(text, report);
        break;
    case ERROR_ALLOCATOR_VIOLATION:
        text_format(text, "A zone's allocator broke its contract");
        break;
    case ERROR_HEAP_USE_OF_UNSET_VALUE:
        say_unset(text, report);
        break;
    case ERROR_OVERLAPPING_COPY:
        say_overlap(text, report);
        break;
    case ERROR_NEGATIVE_SIZE:
        say_use(text, report, "a size that is negative");
        if (report->facts.has_size)
            text_format(text, " (%ld)", (int64_t)report->facts.size);
        break;
    case ERROR_REALLOC_TO_ZERO:
        say_use(text, report, "a size of zero");
        break;
    case ERROR_DANGLING_POINTER:
        text_format(text, "The program still points to ");
        say_block(text, report);
        say_fate(text, report, "was freed");
        break;
    case ERROR_MEMORY_LEAK:
    case ERROR_KIND_COUNT:
        say_leak(text, report);
        break;
    }
    finish(text, report);
    if (kind == ERROR_HEAP_BUFFER_OVERFLOW)
        say_distance(text, report);
    else if (kind == ERROR_REALLOC_TO_ZERO && report->stacks[ROLE_USE].call)
        text_format(text, " Only some C libraries then free the block.");
    else if (report->block.freed)
        say_cause(text, report);
}

void sentence_of_pointer(struct text *text, const struct report *report)
{
    text_format(text, "0x%lx points to ", report->address);
    if (report->block.known || report->block.freed) {
        say_position(text, report);
        if (report->block.freed)
            say_fate(text, report, "was freed");
        else
            text_format(text, " that is live");
    } else {
        text_format(text, "no block that Dangle knows");
    }
    finish(text, report);
}
