/* Makes the replacements of libc's functions from system_calls.def. */
#include "intercept/calls/exec.h"
#include "intercept/calls/kernel.h"
#include "intercept/export.h"
#include "stop/interruption.h"

#include "intercept/calls/vocabulary.h"

static NOINLINE uword run(const char *name, call_rules *rules, struct lookup *next,
                          uword *arguments)
{
    struct checked_call call __attribute__((cleanup(exec_returned))) = {.name = name};
    rules(&call, arguments);
    if (UNLIKELY(call.program.path))
        exec_prepare(&call);
    uword result = kernel_forward(name, lookup_function(next), arguments);
    if (UNLIKELY(kernel_note_result(&call, result)))
        rules(&call, arguments);
    return result;
}

#define WRAP_AS(id, symbol, name, scope, row, shown)                                               \
    DECLARE_LOOKUP(glibc_##id, name, scope);                                                       \
    __attribute__((used)) static uword wrapper_##id(uword a, uword b, uword c, uword d, uword e,   \
                                                    uword f)                                       \
    {                                                                                              \
        return run(shown, rules_of_##row, &glibc_##id, (uword[]){a, b, c, d, e, f});               \
    }                                                                                              \
    __asm__(".globl \"" symbol "\"\n.type \"" symbol "\", %function\n"                             \
            ".set \"" symbol "\", wrapper_" #id);
#define WRAP_ON_LINE(line, ...) WRAP_AS(line, __VA_ARGS__)

#define RULES(row, ...) call_rules rules_of_##row;
#define WRAP(name, row, shown) WRAP_AS(name, #name, #name, LOOKUP_NEWEST, row, #shown)
#define SINCE(minor, name) SINCE_GLIBC(minor, name);
#define VERSION(name, version, scope, row)                                                         \
    WRAP_ON_LINE(__LINE__, #name version, #name, LOOKUP_##scope, row, #name)
#define NUMBERED(row, number)
#include "intercept/calls/system_calls.def"

DECLARE_GLIBC(__recvfrom_chk);

/* The one function with seven arguments. */
// NOLINTBEGIN(bugprone-reserved-identifier): glibc's name
uword __recvfrom_chk(uword a, uword b, uword c, uword object_size, uword d, uword e, uword f);

EXPORT uword __recvfrom_chk(uword a, uword b, uword c, uword object_size, uword d, uword e, uword f)
{
    struct checked_call call = {.name = "recvfrom"};
    uword arguments[] = {a, b, c, d, e, f};
    buffer_check(&call, b, ABORTS(c, object_size), ACCESS_WRITE);
    rules_of_recvfrom(&call, arguments);
    uword result = UNINTERRUPTED(call.name, CALL_UNKNOWN,
                                 GLIBC(__recvfrom_chk)(a, b, c, object_size, d, e, f));
    if (kernel_note_result(&call, result))
        rules_of_recvfrom(&call, arguments);
    return result;
}
// NOLINTEND(bugprone-reserved-identifier)
