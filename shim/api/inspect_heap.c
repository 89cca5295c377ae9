#include "api/inspect_heap.h"

#include "api/debugger/answer.h"
#include "api/guards.h"
#include "api/handle/describe.h"
#include "api/handle/table.h"

/* More than one holder's JSON can take. */
#define ROOM_PER_HOLDER (8 * KIB)

struct word_search {
    struct range target;
    struct text *json;
    bool has_found;
};

static void describe_address(uintptr_t address, struct error *state)
{
    struct block block;
    struct pool_block pooled;
    diagnose_address(address, &block);
    if (pools_find(address, &block, &pooled))
        pools_describe(&pooled, state);
    else if (block.state != BLOCK_NONE)
        diagnose_block(&block, state);
    if (state->block.may_have_handle)
        handle_name_in_error(state);
}

static void describe_reference(dg_ref r, struct error *state)
{
    if (dg_ref_alive(r))
        return;
    state->block.freed = true;
    if (!guard_describe_past((dg_handle){r.key}, state))
        describe_address((uintptr_t)r.address, state);
    state->block.freed = true;
}

static void list_holders_in(const struct block *block, void *argument)
{
    struct word_search *search = argument;
    struct text *json = search->json;
    for (size_t offset = 0; offset + sizeof(uintptr_t) <= block->size;
         offset += sizeof(uintptr_t)) {
        uintptr_t word = 0;
        __builtin_memcpy(&word, block->bytes + offset, sizeof word);
        if (!range_contains(search->target, word) ||
            json->capacity - json->length < ROOM_PER_HOLDER)
            continue;
        text_format(json, "%s{\"address\":%lu,\"size\":%zu,\"offset\":%zu",
                    search->has_found ? "," : "", block->address, block->size, offset);
        struct heap_event event = block->allocation;
        answer_event(json, "allocated",
                     (struct event){event.stack, event.thread, call_name(event.call)});
        text_format(json, "}");
        search->has_found = true;
    }
}

/* No byte of a canary is zero. */
static void count_if_blank(const struct block *block, void *count)
{
    if (!block->guarded || block->skip_checks || !(block->canary_after + block->canary_before))
        return;
    const char *start = (const char *)block->address;
    *(size_t *)count += (block->canary_after ? start[block->size] : start[-1]) == 0;
}

void inspect_heap(const struct question *question, struct text *json)
{
    struct error state = {.address = question->first};
    size_t blank = 0;
    switch ((enum topic)question->topic) {
    case ABOUT_HOLDERS:
        text_format(json, "[");
        heap_visit(list_holders_in,
                   &(struct word_search){
                       .target = {state.address, state.address + max_size(question->second, 1)},
                       .json = json});
        text_format(json, "]");
        return;
    case ABOUT_CORE:
        heap_visit(count_if_blank, &blank);
        text_format(json, "{\"blank\":%zu}", blank);
        return;
    case ABOUT_REFERENCE:
        describe_reference((dg_ref){(void *)state.address, question->second}, &state);
        break;
    default:
        describe_address(state.address, &state);
    }
    answer_block(json, &state);
}
