#include "heap/misuse.h"

#include "base/text.h"
#include "heap/culprit.h"
#include "heap/diagnose.h"
#include "heap/history.h"
#include "heap/pools.h"
#include "heap/providers.h"
#include "heap/stores.h"
#include "heap/thread_state.h"
#include "heap/unguarded/slot.h"
#include "heap/unset.h"

#define DETAIL_CAPACITY 160
#define DAMAGED_AT_ONCE 64
#define RIVAL_PATIENCE_MS 200
#define KNOWN_MISMATCH_BITS 8

static bool is_array_new(enum call call)
{
    return call == CALL_NEW_ARRAY || call == CALL_NEW_ARRAY_ALIGNED;
}

/* Lets a thread that is freeing the same block finish, so that the report has its stack. Returns
 * whether there was one. */
static bool wait_for_rival(uintptr_t address)
{
    struct block block;
    heap_find(address, &block);
    bool has_rival = block.state == BLOCK_LIVE && block.address == address;
    for (int naps = 0; has_rival && block.is_taken && naps < RIVAL_PATIENCE_MS; naps++) {
        nap(1);
        heap_find(address, &block);
    }
    return has_rival;
}

void misuse_cannot_free(uintptr_t address, enum call call, const struct frame *caller)
{
    struct error error = {
        .kind = ERROR_BAD_FREE, .address = address, .use = event_at(caller, call_name(call))};
    bool has_rival = wait_for_rival(address);
    struct block block;
    diagnose_address(address, &block);
    if (block.state != BLOCK_NONE)
        diagnose_block(&block, &error);

    if (block.state == BLOCK_NONE) {
        if (!diagnose_poison(address, &error) &&
            !unset_diagnose_pointer(address, UNSET_FREED, &error))
            error.detail = diagnose_stray(address);
    } else if (has_rival && block.state == BLOCK_LIVE) {
        error.kind = ERROR_DOUBLE_FREE;
        error.detail = "another thread was freeing or resizing it at the same time";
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

void misuse_odd_size(enum error_kind kind, uintptr_t address, size_t size, enum call call,
                     const struct frame *caller)
{
    if (!settings()->strict_calls || this_thread.is_inside)
        return;
    struct error error = {.kind = kind,
                          .address = address,
                          .use = event_at(caller, call_name(call)),
                          .facts = {.parameter = "size", .size = size, .has_size = true}};
    if (address) {
        struct block block;
        heap_find(address, &block);
        /* The free that follows has a worse error to report. */
        if (block.state != BLOCK_LIVE || block.address != address)
            return;
        diagnose_block(&block, &error);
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

static bool may_be_own_operators(const struct block *block, struct claim claim,
                                 const struct frame *caller)
{
    stack_id stack = block->allocation.stack;
    uintptr_t allocator = stack == STACK_NONE ? 0 : stack_frame_at(stack, 0).pc;
    /* The answer takes a search of every module, so it is kept for each pair of callers. The lowest
     * bit of an entry is the answer, and the rest is the hash of the question. */
    static _Atomic uint64_t known[1 << KNOWN_MISMATCH_BITS];
    uint64_t question = hash_step(hash_step(claim.call, caller->pc), allocator) & ~(uint64_t)1;
    _Atomic uint64_t *entry = &known[question >> (64 - KNOWN_MISMATCH_BITS)];
    uint64_t answer = *entry;
    if ((answer ^ question) > 1)
        *entry = answer =
            question |
            (!providers_operators_are_universal() ||
             (claim.call == CALL_FREE && providers_may_be_operator(caller->pc)) ||
             (block->allocation.call < CALL_NEW && providers_may_be_operator(allocator)));
    return answer & 1;
}

void misuse_wrong_claim(const struct block *block, struct claim claim, const struct frame *caller)
{
    enum call allocation = block->allocation.call;
    if (!calls_match(allocation, claim.call) && may_be_own_operators(block, claim, caller))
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

static void report_written(uintptr_t address, const struct block *block)
{
    struct error error = {.kind = ERROR_HEAP_USE_AFTER_FREE,
                          .access = ACCESS_WRITE,
                          .address = address,
                          .found_later = true,
                          .detail = "the write was found afterwards, in the block's poison"};
    diagnose_block(block, &error);
    diagnose_next_run(&error);
    error_raise(&error);
}

void misuse_damaged(uintptr_t address, const char *call, const struct frame *caller)
{
    struct block found;
    heap_find(address, &found);
    if (found.skip_checks || (found.state != BLOCK_LIVE && found.state != BLOCK_FREED))
        return;
    struct block culprit = found;
    struct error error = {
        .kind = ERROR_HEAP_BUFFER_OVERFLOW, .access = ACCESS_WRITE, .found_later = true};
    error.address = culprit_find(&culprit);
    if (!error.address) {
        uintptr_t written = poison_damage(&found, slot_poison(found.address));
        if (written)
            report_written(written, &found);
    } else if (!culprit.skip_checks) {
        if (caller)
            error.use = event_at(caller, call);
        diagnose_block(&culprit, &error);
        diagnose_next_run(&error);
        error_raise(&error);
    }
    if (error.address)
        culprit_settle(&culprit);
    stores_skip_checks(found.address, SKIP_REPORTED);
}

void misuse_check_canaries(const struct block *block, enum call call, const struct frame *caller)
{
    /* As glibc lets it, the program may have protected the pages that such a block has to itself.
     */
    bool may_be_protected = call != CALL_REALLOC &&
                            (block->size >= page_size() || block->allocation.call == CALL_MEMALIGN);
    if (UNLIKELY(block->skip_checks == SKIP_REPORTED))
        culprit_settle(block);
    else if (!block->skip_checks &&
             (!may_be_protected || !region_has(REGION_FENCED, block->address) ||
              canaries_are_readable(block)) &&
             UNLIKELY(canaries_are_damaged(block)))
        misuse_damaged(block->address, call_name(call), caller);
}

struct damaged {
    uintptr_t addresses[DAMAGED_AT_ONCE];
    size_t count;
};

static void note_damaged(const struct block *block, void *context)
{
    struct damaged *damaged = context;
    if (damaged->count < DAMAGED_AT_ONCE)
        damaged->addresses[damaged->count++] = block->address;
}

void misuse_check_all(void)
{
    struct damaged damaged;
    do {
        damaged.count = 0;
        /* A signal handler that exits may have interrupted malloc, here or in a thread that waits.
         */
        if (!stores_lock_all_or_give_up())
            return;
        stores_visit_damaged(note_damaged, &damaged);
        stores_unlock_all();
        for (size_t i = 0; i < damaged.count; i++)
            misuse_damaged(damaged.addresses[i], NULL, NULL);
    } while (damaged.count == DAMAGED_AT_ONCE);
}

void misuse_written_in_window(uintptr_t address)
{
    struct block block = {.state = BLOCK_FORGOTTEN};
    history_find(address, &block);
    report_written(address, &block);
}

static bool diagnose_in_pool(uintptr_t address, size_t size, struct error *error)
{
    struct block host;
    heap_peek(address, &host);
    return pools_diagnose(address, size, &host, error);
}

static __thread uintptr_t last_reported;

bool misuse_was_just_reported(uintptr_t address)
{
    return last_reported == address;
}

static bool diagnose_pattern(uintptr_t pointer, struct error *error)
{
    return diagnose_poison(pointer, error) || unset_diagnose_pointer(pointer, UNSET_PASSED, error);
}

bool misuse_check_use_as(struct error *error, uintptr_t address, const struct frame *caller)
{
    if (!diagnose_in_pool(address, 1, error) && !diagnose_dangling(address, error) &&
        !diagnose_pattern(address, error))
        return false;
    error->use = event_at(caller, error->use.call);
    error_raise(error);
    return true;
}

bool misuse_check_range_as(struct error *error, uintptr_t address, size_t size,
                           const struct frame *caller)
{
    address = cpu_untag(address);
    struct block block = {0};
    if (!diagnose_in_pool(address, size, error) && !diagnose_range(address, size, error, &block) &&
        !diagnose_pattern(address, error))
        return false;
    error->use = event_at(caller, error->use.call);
    error_raise(error);
    last_reported = block.address;
    /* The call goes ahead, and what it damages needs no second report. */
    if (error->access == ACCESS_WRITE)
        stores_skip_checks(block.address, SKIP_REPORTED);
    return true;
}

bool misuse_check_use(uintptr_t address, enum access access, const char *call,
                      const struct frame *caller)
{
    return misuse_check_use_as(&(struct error){.access = access, .use.call = call}, address,
                               caller);
}

bool misuse_check_range(uintptr_t address, size_t size, enum access access, const char *call,
                        const struct frame *caller)
{
    return misuse_check_range_as(&(struct error){.access = access, .use.call = call}, address, size,
                                 caller);
}
