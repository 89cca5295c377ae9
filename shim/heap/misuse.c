#include "heap/misuse.h"

#include "base/text.h"
#include "heap/diagnose.h"
#include "heap/history.h"
#include "heap/providers.h"

#define DETAIL_CAPACITY 160

static bool is_array_new(enum call call)
{
    return call == CALL_NEW_ARRAY || call == CALL_NEW_ARRAY_ALIGNED;
}

void misuse_cannot_free(uintptr_t address, enum call call, const struct frame *caller)
{
    struct error error = {
        .kind = ERROR_BAD_FREE, .address = address, .use = event_at(caller, call_name(call))};
    struct block block;
    diagnose_address(address, &block);
    if (block.state != BLOCK_NONE)
        diagnose_block(&block, &error);

    if (block.state == BLOCK_NONE) {
        if (!diagnose_poison(address, &error))
            error.detail = diagnose_stray(address);
    } else if (block.state == BLOCK_FORGOTTEN ||
               (block.state == BLOCK_FREED && block.address == address)) {
        error.kind = ERROR_DOUBLE_FREE;
    } else if (block.state == BLOCK_LIVE && is_array_new(block.allocation.call) &&
               !calls_match(block.allocation.call, call) &&
               address - block.address == sizeof(size_t)) {
        /* new[] puts the count of elements before them, and only delete[] steps back over it. */
        error.kind = ERROR_ALLOC_DEALLOC_MISMATCH;
    }
    error_raise(&error);
}

/* The operator that differs from this one only in taking an alignment. */
static enum call without_alignment(enum call call)
{
    switch (call) {
    case CALL_NEW_ALIGNED:
    case CALL_NEW_ARRAY_ALIGNED:
    case CALL_DELETE_ALIGNED:
    case CALL_DELETE_ARRAY_ALIGNED:
        return call - (CALL_NEW_ALIGNED - CALL_NEW);
    default:
        return call;
    }
}

void misuse_wrong_claim(const struct block *block, struct claim claim, const struct frame *caller)
{
    enum call allocation = block->allocation.call;
    if (!calls_match(allocation, claim.call) && !providers_operators_are_universal())
        return;
    char buffer[DETAIL_CAPACITY];
    struct text detail = text_in(buffer, sizeof buffer);
    struct error error = {.kind = ERROR_NEW_DELETE_TYPE_MISMATCH,
                          .address = block->address,
                          .use = event_at(caller, call_name(claim.call))};
    diagnose_block(block, &error);
    if (!calls_match(without_alignment(allocation), without_alignment(claim.call)))
        error.kind = ERROR_ALLOC_DEALLOC_MISMATCH;
    else if (claim.size != SIZE_UNSTATED && claim.size != block->size)
        text_format(&detail, "it was freed as an object of %zu bytes", claim.size);
    else
        text_format(&detail, "it was freed with another alignment than it was allocated with");
    error.detail = detail.length ? buffer : NULL;
    error_raise(&error);
}

void misuse_overflow(const struct block *block, size_t offset, enum call call,
                     const struct frame *caller)
{
    struct error error = {.kind = ERROR_HEAP_BUFFER_OVERFLOW,
                          .access = ACCESS_WRITE,
                          .address = block->address + offset,
                          .found_later = true,
                          .use = event_at(caller, call_name(call))};
    diagnose_block(block, &error);
    error_raise(&error);
}

void misuse_written_while_free(uintptr_t address, const struct block *block)
{
    struct error error = {.kind = ERROR_HEAP_USE_AFTER_FREE,
                          .access = ACCESS_WRITE,
                          .address = address,
                          .found_later = true,
                          .detail = "the write was found afterwards, in the block's poison"};
    diagnose_block(block, &error);
    error_raise(&error);
}

void misuse_written_in_window(uintptr_t address)
{
    struct block block = {.state = BLOCK_FORGOTTEN};
    history_find(address, &block);
    misuse_written_while_free(address, &block);
}

bool misuse_check_use(uintptr_t address, enum access access, const char *call,
                      const struct frame *caller)
{
    struct error error = {.access = access};
    if (!diagnose_dangling(address, &error) && !diagnose_poison(address, &error))
        return false;
    error.use = event_at(caller, call);
    error_raise(&error);
    return true;
}

bool misuse_check_range(uintptr_t address, size_t size, enum access access, const char *call,
                        const struct frame *caller)
{
    struct block block;
    heap_peek(address, &block);
    if (block.state != BLOCK_LIVE)
        return misuse_check_use(address, access, call, caller);
    struct error error = {.kind = ERROR_HEAP_BUFFER_OVERFLOW,
                          .access = access,
                          .address = max_size(address, block.address + block.size),
                          .access_size = size,
                          .use = event_at(caller, call)};
    diagnose_block(&block, &error);
    error_raise(&error);
    return true;
}
