#include "quirks/thread_descriptor.h"

#include "base/settings.h"
#include "base/sys.h"
#include "base/variables.h"

#include <linux/futex.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#define MOST_DESCRIPTOR_BYTES (3 * KIB)
#define MOST_ABOVE_DESCRIPTOR (16 * MIB)
#define LEAST_STACK (16 * KIB)
#define MOST_WIPED (64 * KIB)

#define SLOT_BITS 12
#define PROBES 8

/* Two runs of fields of struct pthread. */
struct life {
    pid_t tid;
    const void *robust_previous;
    struct robust_list_head robust;
    const void *cleanup[2];
    int flags;
};

struct stack_block {
    uintptr_t start;
    size_t size, guard_size;
};

enum {
    FLAG_EXITING = 0x10,
    FLAG_RELEASED = 0x20 /* joined, or ended detached */
};

/* The descriptors of recent threads. Some have been unmapped or reused since. */
static _Atomic uintptr_t descriptors[1 << SLOT_BITS];

uintptr_t thread_stack_top(void)
{
    return SYS(gettid) == SYS(getpid) ? (uintptr_t)__libc_stack_end : (uintptr_t)pthread_self();
}

void thread_stacks_enter(void)
{
    uintptr_t self = (uintptr_t)pthread_self();
    size_t home = hash_step(0, self) >> (64 - SLOT_BITS);
    for (size_t i = 0; i < PROBES; i++) {
        uintptr_t held = 0;
        if (atomic_compare_exchange_strong(&descriptors[home ^ i], &held, self) || held == self)
            return;
    }
    descriptors[home] = self;
}

static bool is_life(const struct life *life)
{
    const long mutex_to_list = -32;
    return life->robust.futex_offset == mutex_to_list && life->robust_previous == &life->robust;
}

static bool is_stack_block(const struct stack_block *block, uintptr_t descriptor)
{
    return block->start >= page_size() && block->start < descriptor && block->size >= LEAST_STACK &&
           block->start + block->size - (uintptr_t)block < MOST_ABOVE_DESCRIPTOR &&
           block->guard_size < block->size;
}

struct thread_stack thread_stack_of(uintptr_t descriptor)
{
    struct thread_stack stack = {.descriptor = descriptor};
    uintptr_t readable_end = descriptor;
    for (uintptr_t at = descriptor; at < descriptor + MOST_DESCRIPTOR_BYTES; at += sizeof at) {
        for (; readable_end < at + sizeof(struct life);
             readable_end = align_up(readable_end + 1, page_size()))
            if (!sys_readable(readable_end))
                return (struct thread_stack){0};
        const struct life *life = (const struct life *)at;
        const struct stack_block *block = (const struct stack_block *)at;
        if (is_life(life)) {
            stack.has_ended = life->tid <= 0 && (life->flags & FLAG_EXITING);
            stack.result.start = at;
            stack.is_joinable = !(life->flags & FLAG_RELEASED);
        } else if (is_stack_block(block, descriptor)) {
            stack.whole = (struct range){block->start, block->start + block->size};
            stack.result.end = at;
            stack.is_glibcs = block->guard_size > 0;
            return stack;
        }
    }
    return (struct thread_stack){0};
}

bool thread_stacks_next_ended(size_t *cursor, struct thread_stack *stack)
{
    while (*cursor < COUNT_OF(descriptors)) {
        uintptr_t descriptor = descriptors[(*cursor)++];
        if (descriptor && (*stack = thread_stack_of(descriptor)).has_ended)
            return true;
    }
    return false;
}

static NOINLINE void wipe(size_t size)
{
    char dead[size];
    memset(dead, 0, size);
    __asm__ volatile("" ::"r"(dead) : "memory");
}

/* The program may put anything in a stack of its own afterwards, so that must stay a root. */
void thread_stacks_leave(void)
{
    if (!settings()->leaks)
        return;
    struct thread_stack stack = thread_stack_of((uintptr_t)pthread_self());
    uintptr_t sp = (uintptr_t)&stack;
    if (!stack.is_glibcs && range_contains(stack.whole, sp)) {
        wipe(min_size((sp - stack.whole.start) / 2 + 1, MOST_WIPED));
        cpu_clear_scratch_registers();
    }
}
