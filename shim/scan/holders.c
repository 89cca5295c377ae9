#include "scan/holders.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/wordmap.h"
#include "heap/heap.h"
#include "report/compose.h"
#include "report/frame_names.h"
#include "report/report_lock.h"
#include "report/sink.h"
#include "report/symbolizer_process.h"
#include "scan/graph.h"
#include "scan/handles.h"

#define MOST_SHOWN 8
#define MOST_LINES 3
#define MOST_TYPED_LEAKS 1000

struct answer {
    struct bytes bytes;
    const char *next;
};

struct named_holder {
    struct report_holder holder;
    uintptr_t address, value;
    stack_id allocation;
    bool is_nameless;
};

/* Under the report lock. What a report points to lasts until the next. */
static const struct error *subject;
static struct answer last_answer, leak_answer;
static struct wordmap leak_types;
static struct report_holder shown[MOST_SHOWN];
static struct report_frame shown_frames[MOST_SHOWN][MAX_STACK_DEPTH];

/* The one that this thread is listing. */
static __thread const struct named_holder *listed;

/* NULL for an empty string, and at the end. */
static const char *take_string(struct answer *answer)
{
    const char *string = answer->next;
    size_t left = answer->bytes.length - (size_t)(string - answer->bytes.start);
    const char *end = left ? memchr(string, '\0', left) : NULL;
    answer->next = end ? end + 1 : string;
    return end && *string ? string : NULL;
}

static bool take_number(struct answer *answer, uint64_t *number)
{
    const char *digits = take_string(answer);
    return digits && text_parse_number(&digits, 16, number);
}

static bool take_holder(struct answer *answer, struct named_holder *named)
{
    *named = (struct named_holder){0};
    struct report_holder *holder = &named->holder;
    holder->path = take_string(answer);
    holder->type = take_string(answer);
    holder->where = take_string(answer);
    uint64_t stack = 0;
    uint64_t flags = 0;
    if (!holder->path || !take_number(answer, &stack) || !take_number(answer, &named->address) ||
        !take_number(answer, &named->value) || !take_number(answer, &holder->count) ||
        !take_number(answer, &flags))
        return false;
    named->allocation = (stack_id)stack;
    named->is_nameless = flags & HOLDER_NAMELESS;
    holder->is_used = flags & HOLDER_USED;
    holder->is_guess = flags & HOLDER_GUESS;
    return true;
}

static bool ask(const struct graph *graph, struct answer *answer)
{
    struct bytes question = {(char *)graph->items, graph->count * sizeof *graph->items, 0};
    bool is_answered = symbolizer_ask_holders(&question, &answer->bytes);
    answer->next = answer->bytes.start;
    return is_answered;
}

static void show(const struct named_holder *named, size_t count, struct report_holders *holders)
{
    for (size_t i = 0; i < count; i++)
        frame_names_want(&(struct event){.stack = named[i].allocation});
    frame_names_ask();
    for (size_t i = 0; i < count; i++) {
        shown[i] = named[i].holder;
        shown[i].allocation =
            compose_stack(&(struct event){.stack = named[i].allocation}, shown_frames[i]);
        const struct module *module =
            named[i].is_nameless ? graph_module_at(named[i].address) : NULL;
        if (module)
            shown[i].data = (struct report_frame){.pc = named[i].address,
                                                  .offset = named[i].address - module->bias,
                                                  .module = module};
    }
    holders->all = shown;
    holders->count = count;
    holders->was_searched = true;
}

static bool refers_to_subject(uintptr_t word, bool is_in_live_block)
{
    (void)is_in_live_block;
    const struct error_block *block = &subject->block;
    if (word >> CPU_ADDRESS_BITS)
        return word == block->handle || (block->counted && scan_handles &&
                                         scan_handles->is_of(word, block->b, block->counter));
    /* A killed handle's address may be another block's by now. */
    return block->known && subject->kind != ERROR_STALE_HANDLE &&
           word - block->address < max_size(block->size, 1);
}

/* The names in these lines show which holder an access came through, and what was allocated.
 * Returns whether there is any. */
static bool add_source_lines(struct graph *graph, const struct report_stack *stack, stack_id id)
{
    size_t count = 0;
    for (struct place place = {0}; count < MOST_LINES && place_next(stack, &place);) {
        const struct symbol *symbol = place.symbol;
        if (!symbol->source || !symbol->file || strstr(symbol->file, "/include/c++/") ||
            is_our_header(symbol->file))
            continue;
        size_t size = strlen(symbol->source) + 1;
        graph_add(graph, (struct graph_item){GRAPH_LINE, id, place.frame->pc, 0, size},
                  symbol->source);
        count++;
    }
    return count > 0;
}

static void add_modules_of(struct graph *graph, const struct report_stack *stack,
                           struct wordmap *added)
{
    for (size_t i = 0; i < stack->depth; i++) {
        const struct module *module = stack->frames[i].module;
        if (module && module->map && !wordmap_get(added, (uintptr_t)module) &&
            wordmap_set(added, (uintptr_t)module, 1))
            graph_add_module(graph, module);
    }
}

/* 0 if the blocks differ in size. */
static uint64_t leak_key(stack_id stack, size_t bytes, size_t blocks)
{
    return blocks && bytes % blocks == 0 ? hash_step(hash_step(1, stack), bytes / blocks) : 0;
}

/* Nothing points to a leak, so only the lines that allocated it can tell its type. */
static void find_leak_types(const struct leak_group *groups, size_t count)
{
    static struct wordmap modules;
    struct graph graph;
    wordmap_clear(&leak_types);
    bytes_release(&leak_answer.bytes);
    if (settings()->holders != HOLDERS_ON || !symbolizer_is_at_hand() || !graph_start(&graph))
        return;
    size_t asked = 0;
    for (size_t i = count; i-- > 0 && asked < MOST_TYPED_LEAKS;) {
        const struct leak_group *group = &groups[i];
        struct report_stack stack = compose_stack(&group->allocation, shown_frames[0]);
        if (!leak_key(group->allocation.stack, group->bytes, group->blocks) ||
            !add_source_lines(&graph, &stack, group->allocation.stack))
            continue;
        add_modules_of(&graph, &stack, &modules);
        graph_add(&graph,
                  (struct graph_item){GRAPH_LEAK, group->allocation.stack,
                                      .size = group->bytes / group->blocks},
                  NULL);
        asked++;
    }
    if (asked && ask(&graph, &leak_answer))
        for (const struct graph_item *item = graph.items; item < graph.items + graph.count;
             item += graph_item_length(item))
            if (item->kind == GRAPH_LEAK)
                wordmap_set(&leak_types, leak_key(item->id, item->size, 1),
                            (uintptr_t)take_string(&leak_answer));
    wordmap_clear(&modules);
    graph_release(&graph);
}

static void take_holders(struct report_holders *holders)
{
    struct named_holder named[MOST_SHOWN];
    size_t count = 0;
    while (count < MOST_SHOWN && take_holder(&last_answer, &named[count]))
        count++;
    for (struct named_holder rest; take_holder(&last_answer, &rest);)
        holders->omitted += max_size(rest.holder.count, 1);
    show(named, count, holders);
}

static void find_holders(const struct error *error, const struct report_origin *origin,
                         struct report *report)
{
    if (error->kind == ERROR_DANGLING_POINTER && listed) {
        show(listed, 1, &report->holders);
        return;
    }
    if (error->kind == ERROR_MEMORY_LEAK) {
        uint64_t key =
            leak_key(error->allocation.stack, report->leaked_bytes, report->leaked_blocks);
        report->block.type = key ? (const char *)wordmap_get(&leak_types, key) : NULL;
        return;
    }
    bool lists = error->kind == ERROR_HEAP_USE_AFTER_FREE || error->kind == ERROR_DOUBLE_FREE ||
                 error->kind == ERROR_STALE_HANDLE;
    bool is_sought = lists ? error->block.freed && (error->block.known || error->block.counted)
                           : error->kind == ERROR_HEAP_BUFFER_OVERFLOW && error->block.known;
    if (!is_sought || settings()->holders != HOLDERS_ON || !symbolizer_is_at_hand() ||
        heap_is_borrowed())
        return;
    subject = error;
    bytes_release(&last_answer.bytes);
    struct graph graph;
    struct graph_query query = {
        {origin->registers, origin->frame}, error->context, false, refers_to_subject};
    bool is_answered = graph_take(&query, &graph);
    if (is_answered) {
        graph_add(&graph,
                  (struct graph_item){GRAPH_SUBJECT, error->allocation.stack, error->block.address,
                                      error->access ? error->address : 0, error->block.size},
                  NULL);
        if (!error->found_later)
            add_source_lines(&graph, &report->stacks[ROLE_USE], STACK_NONE);
        if (error->allocation.stack != STACK_NONE)
            add_source_lines(&graph, &report->stacks[ROLE_ALLOCATION], error->allocation.stack);
        is_answered = ask(&graph, &last_answer);
        graph.note = is_answered ? graph.note : "the search did not finish";
    }
    graph_release(&graph);
    const char *note = NULL;
    if (is_answered) {
        report->block.type = take_string(&last_answer);
        report->block.field = take_string(&last_answer);
        note = take_string(&last_answer);
    }
    if (!lists)
        return;
    report->holders =
        (struct report_holders){.was_searched = true, .note = note ? note : graph.note};
    if (is_answered)
        take_holders(&report->holders);
}

void holders_start(void)
{
    compose_set_holder_finder(find_holders);
    error_before_leaks(find_leak_types);
}

static bool may_dangle(uintptr_t word, bool is_in_live_block)
{
    if (is_in_live_block || word >> CPU_ADDRESS_BITS || !diagnose_may_be_ours(word))
        return false;
    struct block block;
    heap_peek(word, &block);
    return block_is_dead_at(&block, word);
}

/* A block of which nothing is remembered cannot be told from a number that looks like one. */
static bool diagnose_remembered(uintptr_t word, struct error *error)
{
    *error = (struct error){0};
    return diagnose_dangling(word, error) && error->block.known;
}

/* What the C library leaves in its own records is not for the program to mend. */
static bool belongs_to_runtime(const struct named_holder *named)
{
    return !named->holder.type && named->allocation != STACK_NONE &&
           stack_depth(named->allocation) > 0 &&
           graph_is_runtime(stack_frame_at(named->allocation, 0).module);
}

struct listing {
    struct graph_query query;
    struct answer answer;
    const char *note;
};

static void search_for_dangling(void *argument)
{
    struct listing *listing = argument;
    struct graph graph;
    if (graph_take(&listing->query, &graph)) {
        bool has_any = false;
        for (struct graph_item *item = graph.items; item < graph.items + graph.count;
             item += graph_item_length(item)) {
            struct error error;
            if (item->kind != GRAPH_TARGET)
                continue;
            if (diagnose_remembered(item->value, &error))
                item->id = error.free.stack;
            else
                item->value = 0;
            has_any |= item->value != 0;
        }
        if (has_any && !ask(&graph, &listing->answer))
            graph.note = "dangle-report gave no answer";
    }
    listing->note = graph.note;
    graph_release(&graph);
}

NOINLINE size_t holders_list_dangling(void)
{
    struct entry_point caller;
    NOTE_ENTRY_POINT(&caller);
    if (sink() != &dangle_sink || heap_is_borrowed())
        return 0;
    if (!heap_is_interrupted())
        heap_start_thread();
    struct listing listing = {.query = {caller, NULL, true, may_dangle}};
    report_lock_run(search_for_dangling, &listing);
    take_string(&listing.answer);
    take_string(&listing.answer);
    const char *note = take_string(&listing.answer);
    size_t count = 0;
    for (struct named_holder named; take_holder(&listing.answer, &named);) {
        struct error error;
        if (belongs_to_runtime(&named) || !diagnose_remembered(named.value, &error))
            continue;
        error.kind = ERROR_DANGLING_POINTER;
        listed = &named;
        if (error_report(&error) != VERDICT_SUPPRESSED)
            count += max_size(named.holder.count, 1);
        listed = NULL;
    }
    if (note || listing.note)
        warn("some dangling pointers may not be listed: %s", note ? note : listing.note);
    bytes_release(&listing.answer.bytes);
    return count;
}

void holders_list_at_exit(void)
{
    static _Atomic long listed_by;
    long pid = settings()->dangling && !heap_is_borrowed() ? SYS(getpid) : 0;
    if (pid && atomic_exchange(&listed_by, pid) != pid)
        holders_list_dangling();
}
