/* libdangle.so replaces no function of libc, so it hears of dlclose as C++ destructors do: the
 * library calls __cxa_finalize with its __dso_handle. That name is hidden, but it is a word that
 * holds its own address, and registering for other such words does no harm. */
#include "api/handle/unload.h"

#include "api/handle/table.h"
#include "base/meta.h"
#include "base/sys.h"
#include "base/wordmap.h"
#include "elf/loaded.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the C++ ABI's names
#pragma GCC visibility push(default)
int __cxa_atexit(void (*action)(void *), void *argument, void *module);
int __cxa_thread_atexit_impl(void (*action)(void *), void *argument, void *in_module);
void __cxa_finalize(void *module);
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier)

/* Never freed: a registration for a word that was no __dso_handle may outlast the library. */
struct watched_library {
    struct loaded module;
    bool is_closing;
};

/* By first address. Under the table lock. */
static struct wordmap watched;

static void (*on_unload)(struct range library);
static atomic_bool is_exiting;

void unload_set_handler(void (*handler)(struct range library))
{
    on_unload = handler;
}

static void visit_dso_handles(struct watched_library *library,
                              void (*visit)(struct watched_library *, void *))
{
    struct segments segments = loaded_segments(&library->module);
    for (const Elf64_Phdr *data = segments.headers; data < segments.headers + segments.count;
         data++) {
        if (data->p_type != PT_LOAD || !(data->p_flags & PF_W))
            continue;
        uintptr_t start = library->module.map->l_addr + data->p_vaddr;
        for (uintptr_t word = align_up(start, sizeof word);
             word + sizeof word <= start + data->p_filesz; word += sizeof word)
            if (__atomic_load_n((const uintptr_t *)word, __ATOMIC_RELAXED) == word)
                visit(library, (void *)word);
    }
}

static void finalize(struct watched_library *library, void *dso_handle)
{
    (void)library;
    __cxa_finalize(dso_handle);
}

static void close_library(void *argument)
{
    struct watched_library *library = argument;
    if (is_exiting || library->is_closing)
        return;
    library->is_closing = true;
    /* Destructors that were registered before us may still use the handles. */
    visit_dso_handles(library, finalize);
    __cxa_finalize(library);
    on_unload(library->module.range);
    table_lock();
    wordmap_remove(&watched, wordmap_find(&watched, library->module.range.start));
    table_unlock();
}

static void await_closing(struct watched_library *library, void *dso_handle)
{
    __cxa_atexit(close_library, library, dso_handle);
}

static void note_exit(void *argument)
{
    const struct watched_library *library = argument;
    if (!library || !library->is_closing)
        is_exiting = true;
}

/* exit runs the latest registration first. But it finalizes libraries before it comes to those made
 * ahead of main, and only a destructor of the main thread is earlier than that. */
static void await_exit(struct watched_library *library)
{
    static atomic_bool main_thread_knows;
    __cxa_atexit(note_exit, library, library);
    if (SYS(gettid) == SYS(getpid) && !atomic_exchange(&main_thread_knows, true))
        __cxa_thread_atexit_impl(note_exit, NULL, &watched);
}

/* NULL if it is being watched already, or there is no memory. */
static struct watched_library *enrol(const struct loaded *module)
{
    table_lock();
    struct watched_library *library =
        wordmap_find(&watched, module->range.start) ? NULL : meta_alloc(sizeof *library);
    if (library && !wordmap_insert(&watched, module->range.start, 0)) {
        meta_free(library, sizeof *library);
        library = NULL;
    }
    table_unlock();
    return library;
}

bool unload_watch(uintptr_t address)
{
    struct loaded module;
    if (!address || !loaded_at(address, &module))
        return false;
    bool is_executable = module.map->l_name[0] == '\0';
    struct watched_library *library = is_executable ? NULL : enrol(&module);
    if (library) {
        library->module = module;
        visit_dso_handles(library, await_closing);
        await_exit(library);
    }
    return true;
}
