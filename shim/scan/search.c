#include "scan/search.h"

#include "elf/loaded.h"
#include "heap/heap.h"
#include "quirks/tls_table.h"
#include "scan/handles.h"

#define WORD sizeof(uintptr_t)

/* Programs keep tags and the marks of boxed values in the bits above these. */
#define ADDRESS_MASK (((uintptr_t)1 << 48) - 1)

const struct scan_handles *scan_handles;

static struct {
    struct range_list blocks;
    struct range_list pooled; /* which lie inside blocks, or anywhere else */
    struct range span;        /* of the blocks */
    struct range_list_entry *to_scan;
    struct range_list_entry *leader; /* of the lost structure that is being marked */
} search;

static void add_block(const struct block *block, void *unused)
{
    (void)unused;
    enum reach reach = kept_on_purpose(block) ? REACH_ROOTED : REACH_NONE;
    range_list_add(&search.blocks, (struct range_list_entry){.key = block->address,
                                                             .size = block->size,
                                                             .bytes = block->bytes,
                                                             .allocation = block->allocation,
                                                             .reach = reach});
}

/* Its bytes are no part of whatever it lies in: they count only if it is reached itself. */
static void add_pooled(const struct pool_block *block, const struct block *host)
{
    bool is_hosted = host->state == BLOCK_LIVE;
    uintptr_t bytes = block->address + (is_hosted ? (uintptr_t)host->bytes - host->address : 0);
    struct event event = block->allocation;
    roots_exclude((struct range){bytes, bytes + block->size});
    range_list_add(&search.pooled,
                   (struct range_list_entry){
                       .key = block->address,
                       .size = block->size,
                       .bytes = (const char *)bytes,
                       .allocation = heap_event_make(event.stack, event.thread, CALL_MALLOC),
                       .reach = is_hosted && kept_on_purpose(host) ? REACH_ROOTED : REACH_NONE,
                       .pool_call = event.call});
}

/* A pointer just past the end counts: the program can still get back from there. */
static struct range_list_entry *entry_at(const struct range_list *list, uintptr_t address)
{
    struct range_list_entry *block = range_list_floor(list, address);
    return block && address - block->key <= block->size ? block : NULL;
}

static struct range_list_entry *block_at(uintptr_t word)
{
    uintptr_t address = word & ADDRESS_MASK;
    return range_contains(search.span, address) ? entry_at(&search.blocks, address) : NULL;
}

static struct range_list_entry *pooled_at(uintptr_t word)
{
    return search.pooled.count ? entry_at(&search.pooled, word & ADDRESS_MASK) : NULL;
}

/* Those of pools come last. NULL after the last. */
static struct range_list_entry *entry_numbered(size_t number)
{
    size_t count = search.blocks.count;
    return number < count                         ? &search.blocks.entries[number]
           : number - count < search.pooled.count ? &search.pooled.entries[number - count]
                                                  : NULL;
}

typedef void marker(struct range_list_entry *block, uintptr_t word);

/* Whoever has a pool's block has the memory around it too. */
static ALWAYS_INLINE void mark_each(const uintptr_t *words, size_t count, marker *mark)
{
    for (size_t i = 0; i < count; i++) {
        uintptr_t word = cpu_untag(referent_of(words[i]));
        struct range_list_entry *pooled = pooled_at(word);
        struct range_list_entry *block = block_at(word);
        if (pooled)
            mark(pooled, word);
        if (block)
            mark(block, pooled ? block->key : word);
    }
}

static void push(struct range_list_entry *block, enum reach reach)
{
    block->reach = reach;
    block->next_to_scan = search.to_scan;
    search.to_scan = block;
}

static void push_all(enum reach reach)
{
    struct range_list_entry *block = NULL;
    for (size_t i = 0; (block = entry_numbered(i)); i++)
        if (block->reach == reach)
            push(block, reach);
}

static void scan(const struct range_list_entry *block, word_visitor *visit)
{
    uintptr_t start = (uintptr_t)block->bytes;
    (block->pool_call ? reader_visit_words
                      : roots_visit_live_part)((struct range){start, start + block->size}, visit);
}

static void scan_pushed(word_visitor *visit)
{
    while (search.to_scan) {
        const struct range_list_entry *block = search.to_scan;
        search.to_scan = block->next_to_scan;
        scan(block, visit);
    }
}

static uintptr_t word_read;

static void keep_word(const uintptr_t *words, size_t count)
{
    (void)count;
    word_read = *words;
}

static uintptr_t word_at(uintptr_t address)
{
    word_read = 0;
    reader_visit_words((struct range){address, address + WORD}, keep_word);
    return word_read;
}

static bool is_virtual_table(uintptr_t address)
{
    struct loaded module;
    return address % WORD == 0 && loaded_at(address, &module) &&
           loaded_at(word_at(address), &module);
}

static bool is_aligned_by_loader(const struct range_list_entry *block, size_t offset)
{
    const size_t alignment = TLS_LOADER_ALIGNMENT;
    stack_id stack = block->allocation.stack;
    struct loaded module;
    if (offset > alignment || (block->key + offset) % alignment != 0)
        return false;
    return stack_depth(stack) == 0 || (loaded_at(stack_frame_at(stack, 0).pc, &module) &&
                                       module.map->l_addr == _r_debug.r_ldbase);
}

/* Whether compilers and well-known libraries point to such a block at this offset. */
static bool is_usual_offset(const struct range_list_entry *block, size_t offset)
{
    if (offset % WORD != 0)
        return false;
    uintptr_t start = (uintptr_t)block->bytes;
    uintptr_t first = word_at(start);
    size_t rest = block->size - offset;
    bool has_length_or_count = offset == WORD && (first ? rest % first == 0 && rest : rest == 0);
    bool is_table_of_tls = tls_table_is_at(offset, block->size, first);
    bool is_counted_string =
        offset == 3 * WORD && first < rest && word_at(start + WORD) + 1 == rest;
    return has_length_or_count || is_table_of_tls || is_counted_string ||
           is_aligned_by_loader(block, offset) ||
           (rest >= WORD && is_virtual_table(first) && is_virtual_table(word_at(start + offset)));
}

static void mark_one_rooted(struct range_list_entry *block, uintptr_t word)
{
    if (block->reach >= REACH_ROOTED)
        return;
    size_t offset = word - block->key;
    if (offset == 0 || (offset <= block->size && is_usual_offset(block, offset)))
        push(block, REACH_ROOTED);
    else
        block->reach = REACH_POSSIBLE;
}

static void mark_rooted(const uintptr_t *words, size_t count)
{
    mark_each(words, count, mark_one_rooted);
}

static void mark_libcs(const uintptr_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct range_list_entry *block = block_at(words[i]);
        if (block && block->reach < REACH_ROOTED)
            push(block, REACH_LIBC);
    }
}

/* The table and the blocks that it lists are kept, but what those hold is dead. */
static void mark_tls_of_ended_threads(void)
{
    roots_visit_ended_threads(mark_libcs);
    for (const struct range_list_entry *table = search.to_scan; table; table = table->next_to_scan)
        scan(table, mark_libcs);
    search.to_scan = NULL;
}

static void mark_one_possible(struct range_list_entry *block, uintptr_t word)
{
    (void)word;
    if (block->reach == REACH_NONE)
        push(block, REACH_POSSIBLE);
}

static void mark_possible(const uintptr_t *words, size_t count)
{
    mark_each(words, count, mark_one_possible);
}

static void mark_one_indirect(struct range_list_entry *block, uintptr_t word)
{
    (void)word;
    if (block->reach == REACH_NONE && block != search.leader) {
        search.leader->indirect_bytes += block->size + block->indirect_bytes;
        block->indirect_bytes = 0;
        push(block, REACH_INDIRECT);
    }
}

static void mark_indirect(const uintptr_t *words, size_t count)
{
    mark_each(words, count, mark_one_indirect);
}

/* Afterwards one block of each lost structure, rings included, is left with REACH_NONE. */
static void mark_the_rest(void)
{
    scan_pushed(mark_rooted);
    mark_tls_of_ended_threads();
    push_all(REACH_POSSIBLE);
    scan_pushed(mark_possible);
    for (size_t i = 0; (search.leader = entry_numbered(i)); i++) {
        if (search.leader->reach == REACH_NONE) {
            scan(search.leader, mark_indirect);
            scan_pushed(mark_indirect);
        }
    }
}

static const char *mark(const struct entry_point *caller, struct range stack)
{
    roots_exclude(stack);
    roots_exclude(range_list_memory(&search.blocks));
    roots_exclude(range_list_memory(&search.pooled));
    if (search.blocks.is_incomplete || search.pooled.is_incomplete || !roots_prepare(caller))
        return "there is not enough memory";
    if (!entry_numbered(0))
        return NULL;
    range_list_sort(&search.blocks);
    range_list_sort(&search.pooled);
    search.span = (struct range){0};
    if (search.blocks.count > 0) {
        const struct range_list_entry *last = &search.blocks.entries[search.blocks.count - 1];
        search.span = (struct range){search.blocks.entries[0].key, last->key + last->size + 1};
    }
    push_all(REACH_ROOTED);
    if (scan_handles)
        scan_handles->visit_kept(mark_rooted);
    if (!roots_visit(caller, mark_rooted))
        return "the process's mappings cannot be read";
    mark_the_rest();
    return NULL;
}

const char *search_heap(const struct entry_point *caller, struct range stack, bool with_pools,
                        struct range_list *blocks)
{
    search.blocks = (struct range_list){0};
    search.to_scan = NULL;
    heap_visit(add_block, NULL);
    if (with_pools)
        pools_visit(add_pooled);
    reader_open();
    const char *obstacle = mark(caller, stack);
    bool has_read_all = reader_close();
    roots_release();
    for (size_t i = 0; i < search.pooled.count; i++)
        range_list_add(&search.blocks, search.pooled.entries[i]);
    range_list_release(&search.pooled);
    *blocks = search.blocks;
    /* The missing pointers may be in a page that could not be read. */
    for (size_t i = 0; i < blocks->count && !has_read_all; i++) {
        blocks->entries[i].indirect_bytes = 0;
        if (blocks->entries[i].reach < REACH_POSSIBLE)
            blocks->entries[i].reach = REACH_POSSIBLE;
    }
    return obstacle;
}
