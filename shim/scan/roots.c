#include "scan/roots.h"

#include "base/map_probe.h"
#include "base/meta.h"
#include "base/text.h"
#include "elf/loaded.h"
#include "heap/heap.h"
#include "quirks/thread_descriptor.h"
#include "scan/range_list.h"
#include "stop/stop.h"

#include <pthread.h>
#include <string.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern const char __ehdr_start[] __attribute__((visibility("hidden")));
extern const char _end[] __attribute__((visibility("hidden")));
extern const char __start_holds_roots[] __attribute__((visibility("hidden"), weak));
extern const char __stop_holds_roots[] __attribute__((visibility("hidden"), weak));
// NOLINTEND(bugprone-reserved-identifier)

static uintptr_t main_sp;

/* Inverted, so that we leave no copy on a stack. */
static uintptr_t coroutine_end_inverted;

static struct {
    struct range_list dead; /* sorted and disjoint */
    struct range first_stack;
    bool has_coroutine;
    bool (*visit_mappings)(mapping_visitor *visit, void *context);
    word_visitor *visit;
} roots;

void roots_note_main(uintptr_t sp)
{
    main_sp = sp;
}

void roots_note_coroutine_end(uintptr_t address)
{
    coroutine_end_inverted = ~address;
}

void roots_exclude(struct range range)
{
    if (range.end > range.start)
        range_list_add(&roots.dead, (struct range_list_entry){.key = range.start,
                                                              .size = range.end - range.start});
}

static void merge_overlaps(struct range_list *list)
{
    range_list_sort(list);
    size_t kept = 0;
    for (size_t i = 1; i < list->count; i++) {
        struct range_list_entry *last = &list->entries[kept];
        const struct range_list_entry *next = &list->entries[i];
        if (next->key <= last->key + last->size)
            last->size = max_size(last->size, next->key + next->size - last->key);
        else
            list->entries[++kept] = *next;
    }
    list->count = min_size(list->count, kept + 1);
}

static void find_first_stack(const struct mapping *mapping, void *unused)
{
    (void)unused;
    if (strcmp(mapping->name, "[stack]") == 0)
        roots.first_stack = mapping->range;
}

static void look_for_coroutine(const uintptr_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        roots.has_coroutine |= ~cpu_code_address(words[i]) == coroutine_end_inverted;
}

/* A coroutine's stack may be an array on the thread's, with live frames beyond it. */
static void exclude_below(struct range stack, uintptr_t sp)
{
    if (!range_contains(stack, sp))
        return;
    roots.has_coroutine = false;
    if (coroutine_end_inverted)
        reader_visit_words((struct range){sp, stack.end}, look_for_coroutine);
    if (!roots.has_coroutine)
        roots_exclude((struct range){stack.start, sp});
}

static void exclude_dead_stack(uintptr_t descriptor, uintptr_t sp, const stack_t *for_signals)
{
    uintptr_t start = (uintptr_t)for_signals->ss_sp;
    struct range signal_stack = {start, start + for_signals->ss_size};
    if (range_contains(signal_stack, sp)) {
        roots_exclude((struct range){start, sp});
        return;
    }
    /* The program may have left the memory that it named to other uses. Ours is inaccessible at
     * its start. */
    if (start && !sys_readable(start))
        roots_exclude(signal_stack);
    struct range stack = thread_stack_of(descriptor).whole;
    exclude_below(stack.end ? stack : roots.first_stack, sp);
}

/* A function of libc that sleeps has no use for the registers that it need not preserve. */
static bool sleeps_in_libc(const struct interruption *where)
{
    struct loaded module;
    return where->wait.is_listed && loaded_at(where->call.pc, &module) &&
           (strstr(module.map->l_name, "/libc.so") || strstr(module.map->l_name, "/libpthread.so"));
}

static void exclude_dead_stacks(const struct entry_point *caller)
{
    stack_t for_signals = {0};
    SYS(sigaltstack, NULL, &for_signals);
    exclude_dead_stack((uintptr_t)pthread_self(), caller->frame.sp, &for_signals);

    bool first_has_ended = true;
    long first = SYS(getpid);
    struct stopped_thread thread;
    for (size_t cursor = 0; threads_next(&cursor, &thread);) {
        first_has_ended &= thread.tid != first;
        if (!thread.where)
            continue;
        const ucontext_t *context = thread.where->context;
        uintptr_t sp = cpu_registers(context).value[CPU_SP];
        exclude_dead_stack(thread.descriptor,
                           sp - (sleeps_in_libc(thread.where) ? 0 : CPU_RED_ZONE),
                           &context->uc_stack);
    }
    if (first_has_ended && range_contains(roots.first_stack, main_sp))
        roots_exclude((struct range){roots.first_stack.start, main_sp});

    struct thread_stack ended;
    for (size_t cursor = 0; thread_stacks_next_ended(&cursor, &ended);)
        if (ended.is_glibcs)
            roots_exclude(ended.whole);
}

bool roots_prepare(const struct entry_point *caller)
{
    roots_exclude(threads_memory());
    roots_exclude((struct range){(uintptr_t)__ehdr_start, (uintptr_t)_end});
    struct range chunk;
    for (size_t i = 0; meta_chunk(i, &chunk); i++)
        roots_exclude(chunk);
    roots.visit_mappings = maps_visit(find_first_stack, NULL) ? maps_visit : map_probe_visit;
    if (roots.visit_mappings == map_probe_visit)
        map_probe_visit(find_first_stack, NULL);
    exclude_dead_stacks(caller);
    merge_overlaps(&roots.dead);
    return !roots.dead.is_incomplete;
}

void roots_release(void)
{
    range_list_release(&roots.dead);
}

void roots_visit_live_part(struct range range, word_visitor *visit)
{
    const struct range_list_entry *end = roots.dead.entries + roots.dead.count;
    const struct range_list_entry *dead = range_list_floor(&roots.dead, range.start);
    for (dead = dead ? dead : roots.dead.entries; dead < end && dead->key < range.end; dead++) {
        reader_visit_words((struct range){range.start, dead->key}, visit);
        range.start = max_size(range.start, dead->key + dead->size);
    }
    reader_visit_words(range, visit);
}

static void visit_page(struct range page)
{
    if (!heap_owns(page.start) && !range_contains(range_list_memory(&roots.dead), page.start))
        roots_visit_live_part(page, roots.visit);
}

/* Reading a device may have effects, and a file that is only shown to us is not our data. */
static bool can_hold_pointers(const struct mapping *mapping)
{
    const char *name = mapping->name;
    bool is_memory = starts_with(name, "/dev/zero") || starts_with(name, "/dev/shm/") ||
                     starts_with(name, "/memfd:") || starts_with(name, "/SYSV") ||
                     starts_with(name, "[anon");
    bool is_device = starts_with(name, "/dev/") || starts_with(name, "/sys/") ||
                     starts_with(name, "[v") || starts_with(name, "anon_inode:");
    return is_memory || (!is_device && (mapping->writable || !mapping->shared));
}

static void visit_mapping(const struct mapping *mapping, void *unused)
{
    (void)unused;
    if (can_hold_pointers(mapping))
        reader_visit_written(mapping, visit_page);
}

static void visit_registers(const struct interruption *where, word_visitor *visit)
{
    bool only_preserved = sleeps_in_libc(where);
    struct registers general = cpu_registers(where->context);
    for (unsigned i = 0; i < CPU_REGISTER_COUNT; i++)
        if (!only_preserved || (CPU_PRESERVED >> i & 1) || i == CPU_SP)
            visit(&general.value[i], 1);
    visit((const uintptr_t *)where->call.argument, where->wait.argument_count);
    size_t size = 0;
    const void *vectors = cpu_vectors(where->context, only_preserved, &size);
    visit(vectors, size / sizeof(uintptr_t));
}

/* A block that a thread has for a stack is in use, even if the program has forgotten it. */
static void visit_stacks(uintptr_t descriptor, const stack_t *for_signals, word_visitor *visit)
{
    const uintptr_t starts[] = {thread_stack_of(descriptor).whole.start,
                                (uintptr_t)for_signals->ss_sp};
    visit(starts, COUNT_OF(starts));
}

bool roots_visit(const struct entry_point *caller, word_visitor *visit)
{
    visit((const uintptr_t *)caller, sizeof *caller / sizeof(uintptr_t));
    stack_t for_signals = {0};
    SYS(sigaltstack, NULL, &for_signals);
    visit_stacks((uintptr_t)pthread_self(), &for_signals, visit);
    struct stopped_thread thread;
    for (size_t cursor = 0; threads_next(&cursor, &thread);) {
        if (thread.where) {
            visit_registers(thread.where, visit);
            visit_stacks(thread.descriptor, &thread.where->context->uc_stack, visit);
        }
    }
    struct thread_stack ended;
    for (size_t cursor = 0; thread_stacks_next_ended(&cursor, &ended);)
        if (ended.is_joinable)
            reader_visit_words(ended.result, visit);
    reader_visit_words(
        (struct range){(uintptr_t)__start_holds_roots, (uintptr_t)__stop_holds_roots}, visit);
    roots.visit = visit;
    return roots.visit_mappings(visit_mapping, NULL);
}

void roots_visit_ended_threads(word_visitor *visit)
{
    uintptr_t to_header = (uintptr_t)cpu_thread_header() - (uintptr_t)pthread_self();
    struct thread_stack ended;
    for (size_t cursor = 0; thread_stacks_next_ended(&cursor, &ended);) {
        uintptr_t header = ended.descriptor + to_header;
        reader_visit_words((struct range){header, header + 2 * sizeof header}, visit);
    }
}
