#include "api/debugger/answer.h"

void answer_event(struct text *json, const char *key, struct event event)
{
    if (!event.call && !event.stack)
        return;
    text_format(json, ",\"%s\":{\"call\":\"%s\",\"thread\":%u,\"stack\":[", key,
                event.call ? event.call : "", event.thread);
    for (size_t i = 0; i < stack_depth(event.stack); i++)
        text_format(json, "%s%lu", i ? "," : "", stack_frame_at(event.stack, i).pc);
    text_format(json, "]}");
}

void answer_block(struct text *json, const struct error *state)
{
    const struct error_block *block = &state->block;
    text_format(json, "{\"live\":%s,\"address\":%lu", block->freed ? "false" : "true",
                block->known ? block->address : state->address);
    if (block->known)
        text_format(json, ",\"size\":%zu", block->size);
    if (block->handle)
        text_format(json, ",\"handle\":%lu", block->handle);
    answer_event(json, "freed", state->free);
    answer_event(json, "allocated", state->allocation);
    text_format(json, "}");
}
