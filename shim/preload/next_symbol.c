#include "preload/next_symbol.h"

#include <dlfcn.h>
#include <errno.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern struct next_symbol __start_next_symbols[] __attribute__((visibility("hidden")));
extern struct next_symbol __stop_next_symbols[] __attribute__((visibility("hidden")));
// NOLINTEND(bugprone-reserved-identifier)

any_function *next_symbol_resolve(struct next_symbol *function)
{
    int saved_errno = errno;
    any_function *next = (any_function *)dlsym(RTLD_NEXT, function->name);
    __atomic_store_n(&function->next, next, __ATOMIC_RELAXED);
    errno = saved_errno;
    return next;
}

void next_symbol_resolve_all(void)
{
    for (struct next_symbol *function = __start_next_symbols; function < __stop_next_symbols;
         function++)
        next_symbol_of(function);
}
