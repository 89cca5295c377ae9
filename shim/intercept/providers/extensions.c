/* A program that links to jemalloc or tcmalloc loses malloc and free to us, and may mix them with
 * the library's other calls. So those that take or give a block are pointed at us too. Exporting
 * them instead would make programs that probe for one believe that the whole library is there. */
#include "elf/patch.h"
#include "heap/heap.h"
#include "intercept/entry.h"
#include "intercept/export.h"
#include "intercept/steps.h"

#include <string.h>

/* jemalloc's flags. The others choose among its caches and arenas. */
#define LOG2_ALIGNMENT_BITS 0x3f
#define ZERO_FLAG 0x40

static ALWAYS_INLINE void *allocate_with_flags(size_t size, int flags)
{
    size_t alignment = (size_t)1 << (flags & LOG2_ALIGNMENT_BITS);
    enum call plain = alignment > MIN_ALIGNMENT ? CALL_MEMALIGN : CALL_MALLOC;
    return entry_allocate(size, alignment, flags & ZERO_FLAG ? CALL_CALLOC : plain);
}

static void *allocate(size_t size, int flags)
{
    return allocate_with_flags(size, flags);
}

/* A stated size may be any from the one asked for up to the library's size class. */
static void release(void *block)
{
    entry_free(block, CALL_FREE, SIZE_UNSTATED, 0);
}

/* Also xallocx, which by returning the old size says that it could not resize in place. */
static size_t size_of(void *block)
{
    return block ? heap_usable_size(block, &CALLER_FRAME()) : 0;
}

static void *reallocate(void *block, size_t size, int flags)
{
    size_t kept = min_size(size, heap_usable_size(block, &CALLER_FRAME()));
    void *moved = allocate_with_flags(size, flags);
    if (moved) {
        memcpy(moved, block, kept);
        entry_free(block, CALL_REALLOC, SIZE_UNSTATED, 0);
    }
    return moved;
}

/* No block has room to spare. */
static size_t size_for(size_t size)
{
    return size > PTRDIFF_MAX ? 0 : size;
}

/* Methods of tcmalloc's MallocExtension, which its C interface calls too. */
static size_t method_size_of(void *self, void *block)
{
    (void)self;
    return block ? heap_usable_size(block, &CALLER_FRAME()) : 0;
}

static size_t method_size_for(void *self, size_t size)
{
    (void)self;
    return size;
}

static int method_ownership(void *self, const void *block)
{
    enum {
        OWNED = 1,
        NOT_OWNED
    };
    (void)self;
    return heap_room((uintptr_t)block) == ROOM_UNKNOWN ? NOT_OWNED : OWNED;
}

/* Each is either written above, or the same as something that we export. */
static const struct extension {
    const char *name, *same_as;
    any_function *function;
} extensions[] = {
#define OWN(name, function)                                                                        \
    {                                                                                              \
        name, NULL, (any_function *)(function)                                                     \
    }
#define SAME(name, same_as)                                                                        \
    {                                                                                              \
        name, same_as, NULL                                                                        \
    }
#define WITH_TC(name) SAME(name, name), SAME("tc_" name, name)
#define OPERATORS(array, new, delete)                                                              \
    SAME("tc_new" array, new "m"), SAME("tc_new" array "_nothrow", new "mRKSt9nothrow_t"),         \
        SAME("tc_new" array "_aligned", new "mSt11align_val_t"),                                   \
        SAME("tc_new" array "_aligned_nothrow", new "mSt11align_val_tRKSt9nothrow_t"),             \
        SAME("tc_delete" array, delete "Pv"), SAME("tc_delete" array "_sized", delete "Pvm"),      \
        SAME("tc_delete" array "_nothrow", delete "PvRKSt9nothrow_t"),                             \
        SAME("tc_delete" array "_aligned", delete "PvSt11align_val_t"),                            \
        SAME("tc_delete" array "_sized_aligned", delete "PvmSt11align_val_t"),                     \
        SAME("tc_delete" array "_aligned_nothrow", delete "PvSt11align_val_tRKSt9nothrow_t")
    OWN("mallocx", allocate),
    OWN("rallocx", reallocate),
    OWN("xallocx", size_of),
    OWN("sallocx", size_of),
    OWN("dallocx", release),
    OWN("sdallocx", release),
    OWN("nallocx", size_for),
    OWN("tc_nallocx", size_for),
    OWN("tc_free_sized", release),
    OWN("tc_malloc_size", size_of),
    OWN("malloc_size", size_of),
    OWN("_ZN22TCMallocImplementation16GetAllocatedSizeEPKv", method_size_of),
    OWN("_ZN22TCMallocImplementation25GetEstimatedAllocatedSizeEm", method_size_for),
    OWN("_ZN22TCMallocImplementation12GetOwnershipEPKv", method_ownership),
    WITH_TC("malloc"),
    WITH_TC("calloc"),
    WITH_TC("realloc"),
    WITH_TC("free"),
    WITH_TC("cfree"),
    WITH_TC("memalign"),
    WITH_TC("posix_memalign"),
    WITH_TC("valloc"),
    WITH_TC("pvalloc"),
    SAME("aligned_alloc", "aligned_alloc"),
    SAME("malloc_usable_size", "malloc_usable_size"),
    SAME("tc_malloc_skip_new_handler", "malloc"),
    OPERATORS("", "_Znw", "_Zdl"),
    OPERATORS("array", "_Zna", "_Zda"),
};

static uintptr_t replacement_for(const char *name, const struct dynamic *ours)
{
    for (const struct extension *each = extensions; each < extensions + COUNT_OF(extensions);
         each++)
        if (strcmp(each->name, name) == 0)
            return each->same_as ? dynamic_function(ours, each->same_as)
                                 : (uintptr_t)each->function;
    return 0;
}

/* The library's own calls keep to itself: they are how it starts the parts that we leave it. */
static void rebind(const struct dynamic *module, const struct dynamic *library,
                   const struct dynamic *ours)
{
    for (struct reference use = {0}; dynamic_next_reference(module, &use);) {
        uintptr_t replacement =
            range_contains(library->range, *use.slot) ? replacement_for(use.name, ours) : 0;
        if (replacement && !(module->entries == library->entries && use.is_call))
            patch_word(module, use.slot, replacement);
        else if (replacement && !dynamic_function(ours, use.name) &&
                 dynamic_function(library, use.name))
            patch_word(module, use.slot, dynamic_function(library, use.name));
    }
}

static void take_over(const struct dynamic *library, const struct dynamic *ours)
{
    struct dynamic module;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        if (dynamic_of(map, &module))
            rebind(&module, library, ours);
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        patch_symbol(library, extensions[i].name, replacement_for(extensions[i].name, ours));
}

/* Other libraries' constructors run before ours, and may call an extension, so this is done while
 * we are relocated. Only a library between us and libc would have provided malloc. */
void extensions_take_over(void)
{
    const struct link_map *map = dynamic_own_map();
    struct dynamic ours;
    struct dynamic library;
    if (!map || !dynamic_of(map, &ours))
        return;
    while ((map = map->l_next)) {
        dynamic_tables_of(map, &library);
        if (dynamic_function(&library, "gnu_get_libc_version"))
            break;
        if (dynamic_function(&library, "malloc") &&
            (dynamic_function(&library, "mallocx") || dynamic_function(&library, "tc_malloc")) &&
            dynamic_of(map, &library))
            take_over(&library, &ours);
    }
}
