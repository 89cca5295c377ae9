#include "stack/memo.h"

#include <stdatomic.h>

#define MEMO_COUNT 1024
#define INDEX_BITS 13
#define MOST_PROBES 8

/* Shared by all threads, which seldom meet since their stack pointers differ. The version is odd
 * while a memo is being written, and a reader trusts what it read only if it has not changed.
 * They are taken in turn, so that a program with few stacks touches few pages. */
static struct memo {
    _Alignas(CACHE_LINE) _Atomic uint32_t version;
    stack_id stack;
    uint64_t key;
    struct trail trail;
} memos[MEMO_COUNT];

static _Atomic uint16_t memo_by_key[1 << INDEX_BITS];
static _Atomic unsigned memos_taken;
static _Atomic uint32_t era;

/* Through a wrapper, many stacks start alike. The first word in which this one differs from a memo
 * goes into the key of the next to try, so that the memos form a tree of decisions. A reader that
 * races with a writer throws away what it read, which ThreadSanitizer cannot know. */
__attribute__((no_sanitize("thread"))) stack_id memo_recall(uintptr_t pc, uintptr_t sp,
                                                            uintptr_t fp, unsigned depth,
                                                            uintptr_t stack_end, uint64_t *missing)
{
    size_t word_count = (stack_end - sp) / sizeof(uintptr_t);
    const uintptr_t *words = (const uintptr_t *)sp;
    uint64_t key = hash_step(sp + atomic_load_explicit(&era, memory_order_relaxed), pc + depth);
    for (unsigned probe = 1;; probe++) {
        *missing = key;
        const struct memo *memo = &memos[atomic_load_explicit(
            &memo_by_key[key >> (64 - INDEX_BITS)], memory_order_relaxed)];
        const struct trail *trail = &memo->trail;
        uint32_t version = atomic_load_explicit(&memo->version, memory_order_acquire);
        if (memo->key != key || trail->start.pc != pc || trail->start.sp != sp ||
            trail->depth != depth)
            return STACK_NONE;

        size_t count = min_size(*(const volatile uint16_t *)&trail->count, MEMO_WORDS);
        uintptr_t differing = fp;
        bool is_same = !trail->start.fp || trail->start.fp == fp;
        if (is_same) {
            size_t i = 0;
            for (; i < count; i++) {
                size_t offset = ((const volatile uint16_t *)trail->offsets)[i];
                if (UNLIKELY(offset >= word_count))
                    return STACK_NONE;
                differing = words[offset];
                if (UNLIKELY(differing != trail->values[i]))
                    break;
            }
            is_same = i == count;
        }
        if (is_same) {
            stack_id stack = memo->stack;
            atomic_thread_fence(memory_order_acquire);
            bool is_whole = version % 2 == 0 &&
                            version == atomic_load_explicit(&memo->version, memory_order_relaxed);
            return is_whole ? stack : STACK_NONE;
        }
        if (probe == MOST_PROBES)
            return STACK_NONE;
        key = hash_step(key, differing);
    }
}

void memo_keep(uint64_t key, const struct trail *trail, stack_id stack)
{
    if (trail->count > MEMO_WORDS)
        return;
    unsigned index = atomic_fetch_add_explicit(&memos_taken, 1, memory_order_relaxed) % MEMO_COUNT;
    struct memo *memo = &memos[index];
    uint32_t version = atomic_load_explicit(&memo->version, memory_order_relaxed) & ~1U;
    if (!atomic_compare_exchange_strong(&memo->version, &version, version + 1))
        return;
    atomic_thread_fence(memory_order_release);
    memo->key = key;
    memo->stack = stack;
    memo->trail = *trail;
    atomic_store_explicit(&memo->version, version + 2, memory_order_release);
    atomic_store_explicit(&memo_by_key[key >> (64 - INDEX_BITS)], (uint16_t)index,
                          memory_order_relaxed);
}

void memo_forget_all(void)
{
    era++;
}
