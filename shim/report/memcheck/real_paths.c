#include "report/memcheck/real_paths.h"

#include "base/meta.h"
#include "base/sys.h"
#include "base/wordmap.h"
#include "report/helper_process.h"

#include <fcntl.h>
#include <string.h>

static void resolve(void *argument)
{
    struct module *module = argument;
    long fd = SYS(openat, AT_FDCWD, module->path, O_PATH | O_CLOEXEC);
    if (fd < 0)
        return;
    char buffer[sizeof "/proc/thread-self/fd/4294967295"];
    struct text link = text_in(buffer, sizeof buffer);
    text_format(&link, "/proc/thread-self/fd/%ld", fd);
    long length = SYS(readlinkat, AT_FDCWD, buffer, module->path, PATH_MAX - 1);
    if (length > 0)
        module->path[length] = '\0';
    SYS(close, fd);
}

static const struct module *resolved(const struct module *module)
{
    static struct wordmap known;
    struct module *copy = (struct module *)wordmap_get(&known, (uintptr_t)module);
    if (copy)
        return copy;
    size_t size = strlen(module->path) + 1;
    copy = meta_alloc(sizeof *copy + max_size(size, PATH_MAX));
    if (!copy)
        return module;
    memcpy(copy, module, offsetof(struct module, path) + size);
    helper_process_run(resolve, copy);
    wordmap_set(&known, (uintptr_t)module, (uintptr_t)copy);
    return copy;
}

void real_paths_apply(struct report *report)
{
    for (struct report_stack *stack = report->stacks; stack < report->stacks + ROLE_COUNT; stack++)
        for (size_t i = 0; i < stack->depth; i++)
            if (stack->frames[i].module)
                stack->frames[i].module = resolved(stack->frames[i].module);
}
