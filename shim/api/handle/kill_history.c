#include "api/handle/kill_history.h"

#include "base/meta.h"
#include "base/notice.h"
#include "base/sys.h"

static struct {
    struct kill_record *records;
    size_t capacity;
    size_t next;  /* to be overwritten */
    size_t found; /* last time: a program that keeps going asks for the same one again */
    bool started, wrapped;
} ring;

static void start(void)
{
    ring.started = true;
    size_t budget = (size_t)settings()->history * MIB;
    size_t size = budget;
    while (size >= page_size() && !(ring.records = meta_alloc(size)))
        size /= 2;
    ring.capacity = ring.records ? size / sizeof *ring.records : 0;
    if (size != budget)
        warn("there is no memory for history=%d: only the last %zu kills are remembered",
             settings()->history, ring.capacity);
}

void kill_history_add(dg_handle h, struct handle_event death)
{
    if (handle_table.stackless)
        return;
    if (!ring.started)
        start();
    if (!ring.records)
        return;
    ring.records[ring.next] =
        (struct kill_record){.handle = h,
                             .address = tag_of(h) == TAG_ZONE ? 0 : address_of(h),
                             .size = size_of(h),
                             .birth = entry_at(index_of(h))->birth,
                             .death = death,
                             .time = sys_microseconds()};
    if (++ring.next == ring.capacity) {
        ring.next = 0;
        ring.wrapped = true;
    }
}

const struct kill_record *kill_history_find(dg_handle h)
{
    size_t count = ring.wrapped ? ring.capacity : ring.next;
    if (count > 0 && ring.records[ring.found].handle.bits == h.bits)
        return &ring.records[ring.found];
    for (size_t index = ring.next; count > 0; count--) {
        index = (index ? index : ring.capacity) - 1;
        if (ring.records[index].handle.bits == h.bits) {
            ring.found = index;
            return &ring.records[index];
        }
    }
    return NULL;
}
