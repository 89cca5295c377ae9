#include "scan/holders.h"

#include "base/notice.h"
#include "base/settings.h"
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

struct answer {
    struct bytes bytes;
    const char *next;
};

struct named_holder {
    struct report_holder holder;
    stack_id allocation;
    uintptr_t address, value;
    bool is_nameless;
};

/* Under the report lock. What a report points to lasts until the next. */
static const struct error *subject;
static struct answer last_answer;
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

/* The names in these lines show which holder the access came through. */
static void add_source_lines(struct graph *graph, const struct report_stack *use)
{
    size_t count = 0;
    for (struct place place = {0}; count < MOST_LINES && place_next(use, &place);) {
        const struct symbol *symbol = place.symbol;
        if (!symbol->source || !symbol->file || strstr(symbol->file, "/include/c++/") ||
            is_our_header(symbol->file))
            continue;
        graph_add(
            graph,
            (struct graph_item){GRAPH_LINE, 0, place.frame->pc, 0, strlen(symbol->source) + 1},
            symbol->source);
        count++;
    }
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
            add_source_lines(&graph, &report->stacks[ROLE_USE]);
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
        if (!diagnose_remembered(named.value, &error))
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
