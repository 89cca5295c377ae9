#include "trace/memo.h"

#include <stdatomic.h>

#define MEMO_BITS 8

/* Shared by all threads, which seldom meet since their stack pointers differ. The version is odd
 * while a memo is being written, and a reader trusts what it read only if it has not changed. */
static struct memo {
    _Alignas(CACHE_LINE) _Atomic uint32_t version;
    uint32_t era;
    stack_id stack;
    struct trail trail;
} memos[1 << MEMO_BITS];

static _Atomic uint32_t era;

static struct memo *memo_for(struct frame start)
{
    return &memos[hash_step(start.sp, start.pc) >> (64 - MEMO_BITS)];
}

stack_id memo_recall(struct frame from, unsigned depth, uintptr_t stack_end)
{
    const struct memo *memo = memo_for(from);
    const volatile struct trail *trail = &memo->trail;
    uint32_t version = atomic_load_explicit(&memo->version, memory_order_acquire);
    uintptr_t fp = trail->start.fp;
    if (trail->start.pc != from.pc || trail->start.sp != from.sp || (fp && fp != from.fp) ||
        trail->depth != depth || memo->era != atomic_load_explicit(&era, memory_order_relaxed))
        return STACK_NONE;

    const uintptr_t *words = (const uintptr_t *)from.sp;
    size_t word_count = (stack_end - from.sp) / sizeof *words;
    for (size_t i = 0, count = trail->count; i < count; i++) {
        size_t offset = trail->offsets[i];
        if (offset >= word_count || words[offset] != trail->values[i])
            return STACK_NONE;
    }
    stack_id stack = memo->stack;
    atomic_thread_fence(memory_order_acquire);
    bool is_whole =
        version % 2 == 0 && version == atomic_load_explicit(&memo->version, memory_order_relaxed);
    return is_whole ? stack : STACK_NONE;
}

void memo_keep(const struct trail *trail, stack_id stack)
{
    struct memo *memo = memo_for(trail->start);
    uint32_t version = atomic_load_explicit(&memo->version, memory_order_relaxed) & ~1U;
    if (trail->count > MEMO_WORDS ||
        !atomic_compare_exchange_strong(&memo->version, &version, version + 1))
        return;
    memo->era = era;
    memo->stack = stack;
    memo->trail = *trail;
    atomic_store_explicit(&memo->version, version + 2, memory_order_release);
}

void memo_forget_all(void)
{
    era++;
}
