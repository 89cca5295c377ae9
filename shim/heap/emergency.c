#include "heap/emergency.h"

#include "base/memory.h"
#include "base/notice.h"
#include "base/sys.h"

/* Just before the block. */
struct header {
    struct range mapping;
    size_t size;
    uint64_t seal;
};

static atomic_bool any_made;

static uint64_t seal_of(uintptr_t address)
{
    return hash_step((uintptr_t)&any_made, address);
}

void *emergency_allocate(size_t size, size_t alignment)
{
    WARN_ONCE("a signal handler called malloc while its thread was inside malloc or free; such "
              "blocks are not checked");
    size_t length = align_up(size + alignment + sizeof(struct header), page_size());
    uintptr_t start = length > size ? (uintptr_t)memory_map(length) : 0;
    if (!start)
        return NULL;
    any_made = true;
    uintptr_t address = align_up(start + sizeof(struct header), alignment);
    ((struct header *)address)[-1] =
        (struct header){{start, start + length}, size, seal_of(address)};
    return (void *)address;
}

static const struct header *header_of(uintptr_t address)
{
    const struct header *header = (const struct header *)address - 1;
    bool is_ours = any_made && address % sizeof header->seal == 0 &&
                   sys_readable((uintptr_t)&header->seal) && header->seal == seal_of(address);
    return is_ours ? header : NULL;
}

bool emergency_size(uintptr_t address, size_t *size)
{
    const struct header *header = header_of(address);
    if (header)
        *size = header->size;
    return header != NULL;
}

bool emergency_free(uintptr_t address)
{
    const struct header *header = header_of(address);
    if (header)
        memory_unmap(header->mapping.start, header->mapping.end - header->mapping.start);
    return header != NULL;
}
