#include "base/sandbox.h"

#include "arch/cpu.h"

#include <errno.h>
#include <linux/audit.h>
#include <stdatomic.h>

bool sandbox_is_anywhere;

static const struct sandbox *_Atomic of_all_threads, *_Atomic latest;

static __thread struct {
    const struct sandbox *sandbox, *of_all_before;
    bool is_known;
} own;

static size_t depth_of(const struct sandbox *sandbox)
{
    return sandbox ? sandbox->depth : 0;
}

const struct sandbox *sandbox_of_thread(void)
{
    /* The kernel gives all threads a filter only if it was stacked on every one of theirs. */
    const struct sandbox *common = of_all_threads;
    const struct sandbox *mine = own.is_known ? own.sandbox : latest;
    return depth_of(mine) >= depth_of(common) ? mine : common;
}

void sandbox_inherit(const struct sandbox *sandbox)
{
    own.sandbox = sandbox;
    own.is_known = true;
}

void sandbox_enter(const struct sandbox *sandbox, bool with_all_threads)
{
    sandbox_inherit(sandbox);
    if (!sandbox->is_strict)
        latest = sandbox;
    if (with_all_threads)
        own.of_all_before = atomic_exchange(&of_all_threads, sandbox);
    __atomic_store_n(&sandbox_is_anywhere, true, __ATOMIC_SEQ_CST);
}

void sandbox_retreat(const struct sandbox *sandbox)
{
    sandbox_inherit(sandbox->outer);
    const struct sandbox *expected = sandbox;
    atomic_compare_exchange_strong(&latest, &expected, sandbox->outer);
    expected = sandbox;
    atomic_compare_exchange_strong(&of_all_threads, &expected, own.of_all_before);
}

int sandbox_objection(long number, const long arguments[static SYSTEM_CALL_ARGUMENTS])
{
    struct seccomp_data call = {.nr = (int)number,
                                .arch = CPU_ELF_MACHINE | __AUDIT_ARCH_64BIT | __AUDIT_ARCH_LE,
                                .instruction_pointer = (uintptr_t)sandbox_objection};
    for (size_t i = 0; i < SYSTEM_CALL_ARGUMENTS; i++)
        call.args[i] = (uint64_t)arguments[i];
    for (const struct sandbox *each = sandbox_of_thread(); each; each = each->outer) {
        uint32_t verdict = filter_run(each->program, each->length, &call);
        uint32_t action = verdict & SECCOMP_RET_ACTION_FULL;
        /* A tracer or supervisor may kill too, and error 0 would pass for success. */
        if (action != SECCOMP_RET_ALLOW && action != SECCOMP_RET_LOG)
            return verdict == (SECCOMP_RET_ERRNO | ENOSYS) ? ENOSYS : EPERM;
    }
    return 0;
}
