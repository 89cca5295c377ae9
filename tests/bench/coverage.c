/* Preloaded in front of an allocator, this counts the distinct pairs of an allocation stack and a
 * free stack, and those for which some block could not be read once it was freed. It takes its own
 * stacks and asks the kernel, so it trusts nothing that Dangle says. For one thread only. */
#include "arch/cpu.h"

#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    FRAMES = 16,
    TABLE_BITS = 22
};

struct entry {
    uint64_t key, value;
};

static struct entry stack_by_block[1 << TABLE_BITS], trapped_by_pair[1 << TABLE_BITS];
static unsigned long pairs, trapped_pairs;

/* backtrace allocates the first time. */
static bool is_counting;

#define NEXT(name)                                                                                 \
    static __typeof__(name) *next;                                                                 \
    if (!next)                                                                                     \
    next = dlsym(RTLD_NEXT, #name)

static uint64_t mix(uint64_t hash, uint64_t word)
{
    return ((hash << 23 | hash >> 41) ^ word) * 0x9e3779b97f4a7c15U;
}

static struct entry *entry_of(struct entry *table, uint64_t key)
{
    size_t index = mix(mix(0, key), 0) >> (64 - TABLE_BITS);
    while (table[index].key && table[index].key != key)
        index = (index + 1) % (1 << TABLE_BITS);
    return &table[index];
}

/* Of the wrapper's caller. 0 if it is not to be counted. */
static __attribute__((noinline)) uint64_t callers_stack(void)
{
    enum {
        OWN_FRAMES = 2
    };
    void *frames[OWN_FRAMES + FRAMES];
    if (!is_counting)
        return 0;
    is_counting = false;
    uint64_t hash = 0;
    for (int i = backtrace(frames, OWN_FRAMES + FRAMES); i-- > OWN_FRAMES;)
        hash = mix(hash, (uintptr_t)frames[i]);
    is_counting = true;
    return hash | 1;
}

static void *note_allocation(void *block, uint64_t stack)
{
    if (block && stack)
        *entry_of(stack_by_block, (uintptr_t)block) = (struct entry){(uintptr_t)block, stack};
    return block;
}

/* Directly, or Dangle would report the call. The kernel copies the signal set before it rejects
 * the operation. */
static bool traps(uintptr_t address)
{
    const long invalid_operation = -1;
    return cpu_syscall(SYS_rt_sigprocmask, invalid_operation, (long)(address & -sizeof(uint64_t)),
                       0, sizeof(uint64_t), 0, 0) == -EFAULT;
}

static void note_free(uintptr_t block, uint64_t stack)
{
    uint64_t allocation = block && stack ? entry_of(stack_by_block, block)->value : 0;
    if (!allocation)
        return;
    uint64_t key = mix(allocation, stack) | 1;
    struct entry *pair = entry_of(trapped_by_pair, key);
    pairs += pair->key == 0;
    pair->key = key;
    if (!pair->value && traps(block)) {
        pair->value = true;
        trapped_pairs++;
    }
}

void *malloc(size_t size)
{
    NEXT(malloc);
    return note_allocation(next(size), callers_stack());
}

void *calloc(size_t count, size_t size)
{
    NEXT(calloc);
    return note_allocation(next(count, size), callers_stack());
}

void *realloc(void *block, size_t size)
{
    NEXT(realloc);
    uintptr_t old = (uintptr_t)block;
    uint64_t stack = callers_stack();
    void *moved = next(block, size);
    if ((uintptr_t)moved != old && (moved || size == 0))
        note_free(old, stack);
    return note_allocation(moved, stack);
}

void free(void *block)
{
    NEXT(free);
    uintptr_t old = (uintptr_t)block;
    next(block);
    note_free(old, old ? callers_stack() : 0);
}

__attribute__((constructor)) static void start(void)
{
    is_counting = true;
}

/* To a file, since many programs close standard error. */
__attribute__((destructor)) static void finish(void)
{
    is_counting = false;
    const char *path = getenv("COVERAGE_FILE");
    FILE *file = path ? fopen(path, "w") : NULL;
    if (file) {
        fprintf(file, "%lu %lu\n", trapped_pairs, pairs);
        fclose(file);
    }
}
