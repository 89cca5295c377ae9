/* What a search for leaks finds. */
#ifndef DANGLE_REPORT_LEAK_GROUP_H
#define DANGLE_REPORT_LEAK_GROUP_H

#include "report/diagnosis.h"

/* The blocks of one kind from one allocation stack. */
struct leak_group {
    enum leak_kind kind;
    struct event allocation;
    uintptr_t address; /* of one of them */
    size_t blocks, bytes;
    size_t indirect_bytes; /* of LEAK_DEFINITE: the indirectly lost blocks that these lead to */
};

static inline struct error error_of_leak(const struct leak_group *group)
{
    return (struct error){.kind = ERROR_MEMORY_LEAK,
                          .address = group->address,
                          .allocation = group->allocation,
                          .leaked_blocks = group->blocks,
                          .leaked_bytes = group->bytes,
                          .leak_kind = group->kind};
}

#endif
