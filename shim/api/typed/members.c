#include "api/typed/members.h"

#include "api/handle/host.h"
#include "api/handle/subobject.h"
#include "api/zone/zone.h"
#include "base/sys.h"
#include "quirks/malloc_chunk.h"

#include <errno.h>
#include <string.h>
#include <sys/uio.h>

#define WORD sizeof(uintptr_t)
#define WORDS_AT_ONCE 128

/* Lasts for one search. */
static uintptr_t readable_page;

/* The bytes lie in one page. Another thread may be freeing them, so the kernel does the copying. */
static bool copy_words(uintptr_t address, uintptr_t *words, size_t count)
{
    if (!libc_is_single_threaded()) {
        long self = SYS(gettid);
        struct iovec to = {words, count * WORD};
        struct iovec from = {(void *)address, count * WORD};
        long copied = SYS(process_vm_readv, self, &to, 1, &from, 1, 0);
        if (copied >= 0 || copied == -EFAULT)
            return copied > 0;
    }
    uintptr_t page = align_down(address, page_size());
    if (page == 0 || (page != readable_page && !sys_readable(page)))
        return false;
    readable_page = page;
    for (size_t i = 0; i < count; i++)
        words[i] = __atomic_load_n((const uintptr_t *)address + i, __ATOMIC_RELAXED);
    return true;
}

static bool fetch_word(uintptr_t address, uintptr_t *word)
{
    return copy_words(address, word, 1);
}

static bool find_malloc_block(uintptr_t address, struct malloc_block *block)
{
    if (address < MIB || address >= ADDRESS_LIMIT)
        return false;
    if (host())
        return host()->find(address, block);
    *block = (struct malloc_block){address, (const char *)address,
                                   malloc_chunk_size(address, fetch_word)};
    return block->size > 0;
}

static void take_word(struct member_search *search, uintptr_t place, uintptr_t word)
{
    dg_handle h = whole_of((dg_handle){word});
    struct malloc_block block;
    if (has_block(state_of(h)))
        search->visit(search, place, h);
    else if (!search->is_shallow && find_malloc_block(word, &block) &&
             !wordmap_find(&search->seen, block.address))
        search->has_failed |= !wordmap_insert(&search->seen, block.address, 0) ||
                              !handle_list_push(&search->to_read, (dg_handle){block.address});
}

static void read_block(struct member_search *search, struct malloc_block block)
{
    uintptr_t words[WORDS_AT_ONCE];
    for (size_t offset = 0, count = 0; offset + WORD <= block.size; offset += count * WORD) {
        uintptr_t at = (uintptr_t)block.bytes + offset;
        size_t bytes = min_size(block.size - offset, align_up(at + 1, page_size()) - at);
        count = min_size(bytes / WORD, WORDS_AT_ONCE);
        if (count == 0 || !copy_words(at, words, count))
            return;
        for (size_t i = 0; i < count; i++)
            take_word(search, block.address + offset + i * WORD, words[i]);
    }
}

void members_visit(struct member_search *search, dg_handle object)
{
    uintptr_t address = address_of(object);
    read_block(search, (struct malloc_block){address, (const char *)address, size_of(object)});
    struct malloc_block block;
    while (search->to_read.count > 0)
        if (find_malloc_block(search->to_read.items[--search->to_read.count].bits, &block))
            read_block(search, block);
}

void members_finish(struct member_search *search)
{
    handle_list_free(&search->to_read);
    wordmap_clear(&search->seen);
    readable_page = 0;
}

static uint64_t owned_mark;

static void mark_if_owner(struct member_search *search, uintptr_t place, dg_handle h)
{
    (void)search;
    if (!(state_of(h) & STATE_ZONED))
        return;
    struct zone_entry *entry = zone_entry_at(index_of(h));
    uintptr_t owner = state_of(h) & STATE_OBJECT ? side_of(h)->owner : 0;
    if (owner == place || (!owner && entry->references > 0))
        entry->owned_mark = owned_mark;
}

uint64_t members_mark_owned(const struct handle_list *objects, bool is_shallow)
{
    owned_mark++;
    struct member_search search = {.visit = mark_if_owner, .is_shallow = is_shallow};
    for (size_t i = 0; i < objects->count; i++)
        if (is_live(state_of(objects->items[i])))
            members_visit(&search, objects->items[i]);
    members_finish(&search);
    return owned_mark;
}
