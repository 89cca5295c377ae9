#include "base/sandbox.h"

#include "arch/cpu.h"
#include "base/variables.h"

#include <errno.h>
#include <linux/audit.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/syscall.h>

_Atomic enum sandbox_use sandbox_use;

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
    sandbox_use = SANDBOX_SOMEWHERE;
}

void sandbox_retreat(const struct sandbox *sandbox, const struct sandbox *previous)
{
    sandbox_inherit(previous);
    const struct sandbox *expected = sandbox;
    atomic_compare_exchange_strong(&latest, &expected, previous);
    expected = sandbox;
    atomic_compare_exchange_strong(&of_all_threads, &expected, own.of_all_before);
}

int sandbox_objection(long number, const long arguments[static SYSTEM_CALL_ARGUMENTS])
{
    return sandbox_objection_of(sandbox_of_thread(), number, arguments);
}

int sandbox_objection_of(const struct sandbox *sandbox, long number,
                         const long arguments[static SYSTEM_CALL_ARGUMENTS])
{
    struct seccomp_data call = {.nr = (int)number,
                                .arch = CPU_ELF_MACHINE | __AUDIT_ARCH_64BIT | __AUDIT_ARCH_LE,
                                .instruction_pointer = (uintptr_t)sandbox_objection};
    for (size_t i = 0; i < SYSTEM_CALL_ARGUMENTS; i++)
        call.args[i] = (uint64_t)arguments[i];
    for (const struct sandbox *each = sandbox; each; each = each->outer) {
        uint32_t verdict = filter_run(each->program, each->length, &call);
        uint32_t action = verdict & SECCOMP_RET_ACTION_FULL;
        /* A tracer or supervisor may kill too, and error 0 would pass for success. */
        if (action != SECCOMP_RET_ALLOW && action != SECCOMP_RET_LOG)
            return verdict == (SECCOMP_RET_ERRNO | ENOSYS) ? ENOSYS : EPERM;
    }
    return 0;
}

/* Each byte of a filter is two letters from 'a', and a full stop follows the last. */
size_t sandbox_describe(const struct sandbox *sandbox, char *text)
{
    size_t length = strlen(SANDBOX_VARIABLE "=");
    if (text)
        memcpy(text, SANDBOX_VARIABLE "=", length + 1);
    for (; sandbox; sandbox = sandbox->outer) {
        const uint8_t *bytes = (const uint8_t *)sandbox->program;
        size_t size = sandbox->length * sizeof *sandbox->program;
        for (size_t i = 0; text && i < size; i++) {
            text[length + 2 * i] = (char)('a' + bytes[i] / 16);
            text[length + 2 * i + 1] = (char)('a' + bytes[i] % 16);
        }
        length += 2 * size + 1;
        if (text)
            memcpy(text + length - 1, ".", sizeof ".");
    }
    return length + 1;
}

static const struct sandbox *parse(const char *text)
{
    const struct sandbox *newest = NULL;
    for (const char *end = NULL; (end = strchr(text, '.')) != NULL; text = end + 1) {
        size_t size = (size_t)(end - text) / 2;
        /* The loader has just made this call, so it is allowed. */
        long memory = cpu_syscall(SYS_mmap, 0, (long)(sizeof *newest + size),
                                  PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (memory < 0)
            break;
        struct sandbox *sandbox = (struct sandbox *)memory;
        uint8_t *bytes = (uint8_t *)(sandbox + 1);
        for (size_t i = 0; i < size; i++)
            bytes[i] = (uint8_t)((text[2 * i] - 'a') * 16 + (text[2 * i + 1] - 'a'));
        *sandbox = (struct sandbox){newest, (const struct sock_filter *)bytes,
                                    size / sizeof *sandbox->program, depth_of(newest) + 1, false};
        newest = sandbox;
    }
    return newest;
}

bool sandbox_load_inherited(void)
{
    /* Until we are relocated, the address of a variable of libc reads as zero. Until the program
     * is, so does the value of one that it has its own copy of. */
    char ***volatile variables = &environ;
    if (!variables || !(*variables || __libc_stack_end))
        return false;
    const char *text = variable_value(SANDBOX_VARIABLE, NULL);
    of_all_threads = text ? parse(text) : NULL;
    sandbox_use = of_all_threads ? SANDBOX_SOMEWHERE : SANDBOX_NOWHERE;
    return of_all_threads != NULL;
}
