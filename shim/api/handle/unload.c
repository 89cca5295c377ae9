/* libdangle.so replaces no function of libc, so it hears of dlclose as C++ destructors do. */
#include "api/handle/unload.h"

#include "api/handle/table.h"
#include "base/meta.h"
#include "base/sys.h"
#include "base/wordmap.h"
#include "quirks/dso_handle.h"

/* Never freed: a registration for a word that was no __dso_handle may outlast the library. */
struct watched_library {
    struct loaded module;
    bool is_closing;
};

/* By first address. Under the table lock. */
static struct wordmap watched;

static void (*on_unload)(struct range library);
static atomic_bool is_exiting;
static _Atomic unsigned unloads;

void unload_set_handler(void (*handler)(struct range library))
{
    on_unload = handler;
}

static void close_library(void *argument)
{
    struct watched_library *library = argument;
    if (is_exiting || library->is_closing)
        return;
    library->is_closing = true;
    /* Destructors that were registered before us may still use the handles. */
    for (void *handle = NULL; (handle = dso_handle_after(&library->module, handle));)
        __cxa_finalize(handle);
    __cxa_finalize(library);
    on_unload(library->module.range);
    unloads++;
    table_lock();
    wordmap_remove(&watched, wordmap_find(&watched, library->module.range.start));
    table_unlock();
}

static void note_exit(void *argument)
{
    const struct watched_library *library = argument;
    if (!library || !library->is_closing)
        is_exiting = true;
}

/* exit finalizes libraries too, but unloads none. */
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
    /* Each C++ object asks for the library of its destructor. */
    static __thread struct {
        struct range range;
        unsigned unloads;
    } recent[2];
    for (size_t i = 0; i < COUNT_OF(recent); i++)
        if (range_contains(recent[i].range, address) && recent[i].unloads == unloads)
            return true;
    struct loaded module;
    if (!address || !loaded_at(address, &module))
        return false;
    bool is_executable = module.map->l_name[0] == '\0';
    struct watched_library *library = is_executable ? NULL : enrol(&module);
    if (library) {
        library->module = module;
        for (void *handle = NULL; (handle = dso_handle_after(&module, handle));)
            __cxa_atexit(close_library, library, handle);
        await_exit(library);
    }
    recent[1] = recent[0];
    recent[0].range = module.range;
    recent[0].unloads = unloads;
    return true;
}
