#include "scan/graph.h"

#include "base/lock.h"
#include "base/sys.h"
#include "base/text.h"
#include "elf/dynamic.h"
#include "elf/loaded.h"
#include "heap/heap.h"
#include "quirks/thread_descriptor.h"
#include "scan/handles.h"
#include "scan/range_list.h"
#include "stack/site.h"
#include "stop/stop.h"

#include <linux/limits.h>
#include <pthread.h>

#define WORD sizeof(uintptr_t)
#define PATIENCE_US 1200000
#define MOST_ITEMS (MIB / 2)
#define MOST_MODULES 1024
#define MOST_FOUND 20000

/* Links are recorded breadth first up to this many items, then only those that lead to a find. */
#define MOST_LINKS 60000
#define LONGEST_WAY 64
#define MOST_STACK_ITEMS (MOST_ITEMS / 4)
#define OWN_STACK_BYTES (512 * KIB)
#define OTHER_STACK_BYTES (64 * KIB)

static struct {
    const struct graph_query *query;
    struct graph *graph;
    struct range_list blocks; /* indirect_bytes is the address of the word that first led to one */
    struct range span;
    struct range_list_entry *first, *last, *current;
    size_t found, links, calls;
    uint64_t deadline;
    bool is_late, is_live;
    uintptr_t modules[MOST_MODULES];
    size_t module_count;
} scan;

/* What the reach of a block means here. */
#define SEEN REACH_INDIRECT
#define RECORDED REACH_POSSIBLE
#define WAY_RECORDED REACH_ROOTED

void graph_add(struct graph *graph, struct graph_item item, const void *bytes)
{
    size_t length = graph_item_length(&item);
    if (length > MOST_ITEMS - graph->count) {
        graph->note = "the search ran out of memory";
        return;
    }
    graph->items[graph->count] = item;
    if (bytes)
        memcpy(&graph->items[graph->count + 1], bytes, item.size);
    graph->count += length;
}

static void add_block(const struct block *block, void *unused)
{
    (void)unused;
    range_list_add(&scan.blocks, (struct range_list_entry){.key = block->address,
                                                           .size = block->size,
                                                           .bytes = block->bytes,
                                                           .allocation = block->allocation});
}

static struct range_list_entry *block_at(uintptr_t address)
{
    struct range_list_entry *block =
        range_contains(scan.span, address) ? range_list_floor(&scan.blocks, address) : NULL;
    return block && address - block->key <= block->size ? block : NULL;
}

static uintptr_t word_at(uintptr_t address)
{
    const struct range_list_entry *block = block_at(address);
    uintptr_t place = block ? (uintptr_t)block->bytes + (address - block->key) : address;
    return place % WORD == 0 && sys_readable(place) ? *(const uintptr_t *)place : 0;
}

static void record_block(struct range_list_entry *block)
{
    if (!block || block->reach >= RECORDED)
        return;
    block->reach = RECORDED;
    graph_add(scan.graph,
              (struct graph_item){GRAPH_BLOCK, block->allocation.stack, block->key,
                                  block->size >= WORD ? word_at(block->key) : 0, block->size},
              NULL);
}

/* Returns the value as it is recorded. */
static uintptr_t record_value(uintptr_t word)
{
    uintptr_t value = cpu_untag(referent_of(word));
    struct range_list_entry *block = block_at(value);
    record_block(block);
    if (scan.query->is_sought(value, block != NULL))
        graph_add(scan.graph, (struct graph_item){.kind = GRAPH_TARGET, .value = value}, NULL);
    return value;
}

static void record_word(uintptr_t address, uintptr_t word)
{
    if (word)
        graph_add(scan.graph, (struct graph_item){GRAPH_WORD, 0, address, record_value(word), 0},
                  NULL);
}

/* The word after each link comes too: in a vector it is the end. */
static void record_way_to(struct range_list_entry *block)
{
    for (size_t steps = 0; block && block->reach != WAY_RECORDED && steps < LONGEST_WAY; steps++) {
        record_block(block);
        block->reach = WAY_RECORDED;
        uintptr_t link = block->indirect_bytes;
        if (!link)
            return;
        record_word(link, word_at(link));
        record_word(link + WORD, word_at(link + WORD));
        block = block_at(link);
    }
}

static void note_live(const uintptr_t *words, size_t count)
{
    (void)words, (void)count;
    scan.is_live = true;
}

/* 0 for a copy, such as a saved register. */
static uintptr_t address_of_word(const uintptr_t *word)
{
    uintptr_t place = (uintptr_t)word;
    if (scan.current) {
        size_t offset = place - (uintptr_t)scan.current->bytes;
        return offset < scan.current->size ? scan.current->key + offset : 0;
    }
    scan.is_live = false;
    roots_visit_live_part((struct range){place, place + WORD}, note_live);
    return scan.is_live ? place : 0;
}

static void enqueue(struct range_list_entry *block, uintptr_t link)
{
    block->reach = SEEN;
    block->indirect_bytes = link;
    *(scan.first ? &scan.last->next_to_scan : &scan.first) = block;
    scan.last = block;
}

static void visit_words(const uintptr_t *words, size_t count)
{
    if (++scan.calls % 256 == 0 && sys_microseconds() > scan.deadline)
        scan.is_late = true;
    for (size_t i = 0; i < count && !scan.is_late; i++) {
        if (!words[i])
            continue;
        uintptr_t value = cpu_untag(referent_of(words[i]));
        struct range_list_entry *block = block_at(value);
        bool is_sought = scan.query->is_sought(value, block != NULL);
        if (!block && !is_sought)
            continue;
        uintptr_t address = address_of_word(&words[i]);
        if (block && block->reach == REACH_NONE)
            enqueue(block, address);
        if (!address)
            continue;
        if (is_sought && ++scan.found > MOST_FOUND) {
            scan.graph->note = "there are more pointers than the search can count";
        } else if (is_sought || scan.links < MOST_LINKS) {
            size_t before = scan.graph->count;
            record_block(scan.current);
            record_word(address, words[i]);
            scan.links += scan.graph->count - before;
            if (is_sought)
                record_way_to(scan.current);
        }
    }
}

static void scan_queue(void)
{
    while (scan.first && !scan.is_late) {
        scan.current = scan.first;
        scan.first = scan.current->next_to_scan;
        uintptr_t start = (uintptr_t)scan.current->bytes;
        roots_visit_live_part((struct range){start, start + scan.current->size}, visit_words);
    }
}

static void record_thread(struct registers registers, uintptr_t descriptor, unsigned flags,
                          size_t most_bytes)
{
    uintptr_t own_pointer = (uintptr_t)cpu_thread_header();
    flags |= (uintptr_t)&thread_own_id < own_pointer ? GRAPH_TLS_BELOW : 0;
    for (unsigned i = 0; i < CPU_REGISTER_COUNT; i++)
        registers.value[i] = record_value(registers.value[i]);
    graph_add(scan.graph,
              (struct graph_item){GRAPH_THREAD, flags,
                                  descriptor + (own_pointer - (uintptr_t)pthread_self()), 0,
                                  sizeof registers},
              &registers);
    uintptr_t sp = align_down(registers.value[CPU_SP], WORD);
    struct range stack = thread_stack_of(descriptor).whole;
    uintptr_t end = min_size(sp + most_bytes, range_contains(stack, sp) ? stack.end : UINTPTR_MAX);
    size_t limit = min_size(scan.graph->count + MOST_STACK_ITEMS, MOST_ITEMS * 3 / 4);
    uintptr_t start = sys_readable(sp - CPU_RED_ZONE) ? sp - CPU_RED_ZONE : sp;
    for (uintptr_t at = start; at < end && scan.graph->count < limit; at += WORD) {
        if ((at == start || at % page_size() == 0) && !sys_readable(at))
            break;
        record_word(at, *(const uintptr_t *)at);
    }
}

static struct registers registers_at(const struct entry_point *point)
{
    struct registers registers = {
        {[CPU_PC] = point->frame.pc, [CPU_SP] = point->frame.sp, [CPU_FP] = point->frame.fp}};
    for (unsigned i = 0, saved = 0; i < CPU_REGISTER_COUNT; i++)
        if ((CPU_PRESERVED >> i & 1) && i != CPU_FP)
            registers.value[i] = point->registers.value[saved++];
    return registers;
}

static void record_threads(void)
{
    const ucontext_t *context = scan.query->context;
    record_thread(context ? cpu_registers(context) : registers_at(&scan.query->caller),
                  (uintptr_t)pthread_self(), context ? GRAPH_INTERRUPTED : 0, OWN_STACK_BYTES);
    struct stopped_thread thread;
    for (size_t cursor = 0; threads_next(&cursor, &thread);)
        if (thread.where)
            record_thread(cpu_registers(thread.where->context), thread.descriptor,
                          GRAPH_INTERRUPTED, OTHER_STACK_BYTES);
}

static const char *follow_pointers(void)
{
    struct entry_point caller = scan.query->caller;
    struct registers registers = {{0}};
    if (scan.query->context) {
        registers = cpu_registers(scan.query->context);
        caller = (struct entry_point){.frame.sp = registers.value[CPU_SP] - CPU_RED_ZONE};
    }
    uintptr_t items = (uintptr_t)scan.graph->items;
    roots_exclude((struct range){items, items + MOST_ITEMS * sizeof *scan.graph->items});
    roots_exclude(range_list_memory(&scan.blocks));
    if (scan.blocks.is_incomplete || !roots_prepare(&caller))
        return "the search ran out of memory";
    range_list_sort(&scan.blocks);
    if (scan.blocks.count > 0) {
        const struct range_list_entry *last = &scan.blocks.entries[scan.blocks.count - 1];
        scan.span = (struct range){scan.blocks.entries[0].key, last->key + last->size + 1};
    }
    if (!roots_visit(&caller, visit_words))
        return "the process's mappings cannot be read";
    visit_words(registers.value, CPU_REGISTER_COUNT);
    scan_queue();
    for (size_t i = 0; i < scan.blocks.count && !scan.query->only_reachable; i++)
        if (scan.blocks.entries[i].reach == REACH_NONE)
            enqueue(&scan.blocks.entries[i], 0);
    scan_queue();
    record_threads();
    for (const struct link_map *map = dynamic_first_map(); map && scan.module_count < MOST_MODULES;
         map = map->l_next)
        scan.modules[scan.module_count++] = (uintptr_t)map->l_ld;
    return NULL;
}

bool graph_is_runtime(const struct module *module)
{
    if (!module || !module->map || module->map == dynamic_first_map())
        return false;
    struct dynamic names = {0};
    dynamic_tables_of(module->map, &names);
    return module->is_ours || dynamic_is_glibc(&names) || module->bias == _r_debug.r_ldbase;
}

void graph_add_module(struct graph *graph, const struct module *module)
{
    bool is_program = module->map == dynamic_first_map();
    bool is_runtime = graph_is_runtime(module);
    char buffer[PATH_MAX + 4 * MAX_BUILD_ID];
    struct text text = text_in(buffer, sizeof buffer);
    text_format(&text, "%lx ", module->bias);
    for (size_t i = 0; i < module->build_id_size; i++)
        text_format(&text, "%02x", module->build_id[i]);
    text_format(&text, " %s", module->path);
    graph_add(graph,
              (struct graph_item){
                  GRAPH_MODULE, (is_runtime ? GRAPH_RUNTIME : 0) | (is_program ? GRAPH_PROGRAM : 0),
                  module->range.start, module->range.end, text.length + 1},
              buffer);
}

const struct module *graph_module_at(uintptr_t address)
{
    if (!lock_acquire_or_give_up(sites_fork.lock))
        return NULL;
    const struct module *module = module_at(address);
    lock_release(sites_fork.lock);
    return module;
}

/* It allocates, and so must wait until no thread is stopped with a lock. */
static void record_modules(void)
{
    for (size_t i = 0; i < scan.module_count; i++) {
        const struct module *module = graph_module_at(scan.modules[i]);
        if (module && module->map)
            graph_add_module(scan.graph, module);
    }
}

static const char *search_stopped(void)
{
    scan.deadline = sys_microseconds() + PATIENCE_US;
    heap_visit(add_block, NULL);
    reader_open();
    const char *obstacle = follow_pointers();
    reader_close();
    roots_release();
    range_list_release(&scan.blocks);
    return obstacle;
}

bool graph_start(struct graph *graph)
{
    *graph = (struct graph){
        .items = memory_reserve(MOST_ITEMS * sizeof *graph->items, PROT_READ | PROT_WRITE)};
    return graph->items != NULL;
}

bool graph_take(const struct graph_query *query, struct graph *graph)
{
    if (!graph_start(graph) || !heap_lock_all_or_give_up()) {
        graph->note = graph->items ? "the heap was in use" : "the search ran out of memory";
        return false;
    }
    memset(&scan, 0, sizeof scan);
    scan.query = query;
    scan.graph = graph;
    const char *obstacle = threads_stop(SLEEPERS_STOP_IF_SEEN)
                               ? search_stopped()
                               : "a thread would not stop, or /proc is not mounted";
    threads_resume();
    heap_unlock_all();
    record_modules();
    if (obstacle || scan.is_late)
        graph->note = obstacle ? obstacle : "the search ran out of time";
    return !obstacle;
}

void graph_release(struct graph *graph)
{
    if (graph->items)
        memory_unmap((uintptr_t)graph->items, MOST_ITEMS * sizeof *graph->items);
    graph->items = NULL;
}
