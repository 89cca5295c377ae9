#include "preload/real.h"

#include <dlfcn.h>
#include <errno.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern struct real_function __start_real_functions[] __attribute__((visibility("hidden")));
extern struct real_function __stop_real_functions[] __attribute__((visibility("hidden")));
// NOLINTEND(bugprone-reserved-identifier)

any_function *real_resolve(struct real_function *function)
{
    int saved_errno = errno;
    any_function *next = (any_function *)dlsym(RTLD_NEXT, function->name);
    __atomic_store_n(&function->next, next, __ATOMIC_RELAXED);
    errno = saved_errno;
    return next;
}

void real_resolve_all(void)
{
    for (struct real_function *function = __start_real_functions; function < __stop_real_functions;
         function++)
        real_next(function);
}
