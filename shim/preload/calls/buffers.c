#include "preload/calls/buffers.h"

#include "base/sys.h"
#include "heap/heap.h"
#include "heap/misuse.h"
#include "pages/revoke.h"
#include "trace/readable.h"

#include <sys/uio.h>

/* Under uffd, only a fault in user mode brings back a page that the kernel has unmapped. */
static void touch_pages(uintptr_t address, size_t size, const struct block *block)
{
    uintptr_t end = address + min_size(size, block->address + block->size - address);
    for (; address < end; address = align_up(address + 1, page_size()))
        (void)*(const volatile char *)address;
}

/* Returns whether all of the buffer lies in a live block. */
static bool check(struct system_call *call, uintptr_t address, size_t size, enum access access)
{
    bool is_heap = region_has(REGION_ALIASED, address) || region_has(REGION_UNGUARDED, address) ||
                   region_has(REGION_FENCED, address);
    if (size == 0 || call->has_reported || !(is_heap || address_poisoned(address)))
        return false;
    struct block block;
    /* These calls must work while a collector or profiler has stopped a thread inside malloc. */
    heap_peek(address, &block);
    if (block.state != BLOCK_LIVE) {
        call->has_reported = misuse_check_use(address, access, call->name, &call->caller);
        return false;
    }
    size_t offset = address - block.address;
    if (revoke_back_end() == REVOKE_UFFD && region_has(REGION_ALIASED, address) &&
        offset < block.size)
        touch_pages(address, size, &block);
    return offset <= block.size && size <= block.size - offset;
}

void buffer_check(struct system_call *call, uintptr_t buffer, size_t size, enum access access)
{
    check(call, buffer, size, access);
}

/* A wild pointer is the kernel's to refuse, so we must not fault on it. */
static bool check_and_can_read(struct system_call *call, uintptr_t address, size_t size)
{
    struct range stack = readable_stack((uintptr_t)&address);
    if ((range_contains(stack, address) && size <= stack.end - address) ||
        check(call, address, size, ACCESS_READ))
        return true;
    for (uintptr_t at = address; at - address < size; at = align_up(at + 1, page_size()))
        if (call->has_reported || !sys_readable(at))
            return false;
    return true;
}

void buffer_check_vector(struct system_call *call, const struct iovec *vector, long count,
                         enum access access)
{
    if (count <= 0 || count > UIO_MAXIOV ||
        !check_and_can_read(call, (uintptr_t)vector, (size_t)count * sizeof *vector))
        return;
    for (long i = 0; i < count; i++)
        buffer_check(call, (uintptr_t)vector[i].iov_base, vector[i].iov_len, access);
}

void buffer_check_message(struct system_call *call, const struct msghdr *message,
                          enum access access)
{
    if (!check_and_can_read(call, (uintptr_t)message, sizeof *message))
        return;
    buffer_check(call, (uintptr_t)message->msg_name, message->msg_namelen, access);
    buffer_check(call, (uintptr_t)message->msg_control, message->msg_controllen, access);
    buffer_check_vector(call, message->msg_iov, (long)message->msg_iovlen, access);
}

void buffer_check_messages(struct system_call *call, const struct mmsghdr *messages, size_t count,
                           enum access access)
{
    for (size_t i = 0; messages && i < min_size(count, UIO_MAXIOV); i++)
        buffer_check_message(call, &messages[i].msg_hdr, access);
}
