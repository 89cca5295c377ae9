/* Bugs under unusual stacks, and made by unusual pointers and instructions. */
#include "support/scenario.h"

#include <malloc.h>

static void dangle_here(void)
{
    read_byte(dangling(24));
}

static void on_signal(int number)
{
    (void)number;
    dangle_here();
}

/* It calls nothing, so on ARM its return address is only in a register. */
static __attribute__((noinline)) void trap_in_a_leaf(void)
{
    __builtin_trap();
}

static void catch_signal(int number)
{
    CHECK(signal(number, on_signal) != SIG_ERR);
}

SCENARIO(under_a_signal)
{
    catch_signal(SIGILL);
    catch_signal(SIGTRAP);
    trap_in_a_leaf();
}

SCENARIO(under_a_wild_call)
{
    void (*volatile nowhere)(void) = NULL;
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_NODEFER};
    CHECK(sigaction(SIGSEGV, &action, NULL) == 0);
    nowhere(); // NOLINT(clang-analyzer-core.CallAndMessage): on purpose
}

SCENARIO(under_a_huge_frame)
{
    volatile char frame[3 * MIB];
    frame[0] = 0;
    dangle_here();
    frame[1] = frame[0];
}

SCENARIO(in_a_coroutine)
{
    static char stack[256 * KIB];
    run_on_stack(dangle_here, stack, sizeof stack);
}

static void recurse(unsigned levels) // NOLINT(misc-no-recursion): for a deep stack
{
    if (levels > 0)
        recurse(levels - 1);
    else
        dangle_here();
}

SCENARIO(deep_down)
{
    recurse(100);
}

/* Two bugs on one page, of which the first is a loop of exclusive accesses on ARM. */
SCENARIO(atomic_then_plain)
{
    long *freed = (long *)dangling(24);
    __atomic_fetch_add(freed, 1, __ATOMIC_SEQ_CST);
    read_byte((char *)freed);
}

#ifdef __aarch64__
static char *tagged(void *pointer)
{
    return (char *)((uintptr_t)pointer | (uintptr_t)0xa5 << 56);
}

SCENARIO(tagged_pointers)
{
    static char *volatile kept;
    kept = tagged(make_block(40));
    CHECK(kept[0] == 'x');
    char *block = tagged(make_block(24));
    CHECK(malloc_usable_size(block) >= 24);
    block = tagged(realloc(block, 48));
    CHECK(block[23] == 'x' && strnlen(block, 4) == 4);
    drop_block(block);
    maybe_use(block);
}
#endif
