#include "scan/search.h"

#include "elf/loaded.h"
#include "heap/heap.h"
#include "quirks/tls_table.h"

#define WORD sizeof(uintptr_t)

/* Programs keep tags and the marks of boxed values in the bits above these. */
#define ADDRESS_MASK (((uintptr_t)1 << 48) - 1)

static struct {
    struct range_list blocks;
    struct range span; /* of them all */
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

/* A pointer just past the end counts: the program can still get back from there. */
static struct range_list_entry *block_at(uintptr_t word)
{
    uintptr_t address = word & ADDRESS_MASK;
    struct range_list_entry *block =
        range_contains(search.span, address) ? range_list_floor(&search.blocks, address) : NULL;
    return block && address - block->key <= block->size ? block : NULL;
}

static void push(struct range_list_entry *block, enum reach reach)
{
    block->reach = reach;
    block->next_to_scan = search.to_scan;
    search.to_scan = block;
}

static void push_all(enum reach reach)
{
    for (size_t i = 0; i < search.blocks.count; i++)
        if (search.blocks.entries[i].reach == reach)
            push(&search.blocks.entries[i], reach);
}

static void scan(const struct range_list_entry *block, word_visitor *visit)
{
    uintptr_t start = (uintptr_t)block->bytes;
    roots_visit_live_part((struct range){start, start + block->size}, visit);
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

static void mark_rooted(const uintptr_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uintptr_t word = cpu_untag(words[i]);
        struct range_list_entry *block = block_at(word);
        if (!block || block->reach >= REACH_ROOTED)
            continue;
        size_t offset = word - block->key;
        if (offset == 0 || (offset <= block->size && is_usual_offset(block, offset)))
            push(block, REACH_ROOTED);
        else
            block->reach = REACH_POSSIBLE;
    }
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

static void mark_possible(const uintptr_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct range_list_entry *block = block_at(words[i]);
        if (block && block->reach == REACH_NONE)
            push(block, REACH_POSSIBLE);
    }
}

static void mark_indirect(const uintptr_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct range_list_entry *block = block_at(words[i]);
        if (block && block->reach == REACH_NONE && block != search.leader) {
            search.leader->indirect_bytes += block->size + block->indirect_bytes;
            block->indirect_bytes = 0;
            push(block, REACH_INDIRECT);
        }
    }
}

/* Afterwards one block of each lost structure, rings included, is left with REACH_NONE. */
static void mark_the_rest(void)
{
    struct range_list_entry *first = search.blocks.entries;
    struct range_list_entry *end = first + search.blocks.count;
    scan_pushed(mark_rooted);
    mark_tls_of_ended_threads();
    push_all(REACH_POSSIBLE);
    scan_pushed(mark_possible);
    for (search.leader = first; search.leader < end; search.leader++) {
        if (search.leader->reach == REACH_NONE) {
            scan(search.leader, mark_indirect);
            scan_pushed(mark_indirect);
        }
    }
}

static const char *mark(const struct entry_point *caller, struct range stack)
{
    if (search.blocks.is_incomplete ||
        !roots_prepare(caller, stack, range_list_memory(&search.blocks)))
        return "there is not enough memory";
    if (search.blocks.count == 0)
        return NULL;
    range_list_sort(&search.blocks);
    const struct range_list_entry *last = &search.blocks.entries[search.blocks.count - 1];
    search.span = (struct range){search.blocks.entries[0].key, last->key + last->size + 1};
    push_all(REACH_ROOTED);
    if (!roots_visit(caller, mark_rooted))
        return "the process's mappings cannot be read";
    mark_the_rest();
    return NULL;
}

const char *search_heap(const struct entry_point *caller, struct range stack,
                        struct range_list *blocks)
{
    search.blocks = (struct range_list){0};
    search.to_scan = NULL;
    heap_visit(add_block, NULL);
    reader_open();
    const char *obstacle = mark(caller, stack);
    bool has_read_all = reader_close();
    roots_release();
    *blocks = search.blocks;
    /* The missing pointers may be in a page that could not be read. */
    for (size_t i = 0; i < blocks->count && !has_read_all; i++) {
        blocks->entries[i].indirect_bytes = 0;
        if (blocks->entries[i].reach < REACH_POSSIBLE)
            blocks->entries[i].reach = REACH_POSSIBLE;
    }
    return obstacle;
}
