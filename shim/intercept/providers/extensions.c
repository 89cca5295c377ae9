/* A program that links to jemalloc or tcmalloc loses malloc and free to us, and may mix them with
 * the library's other calls. So those that take or give a block are pointed at us too. Exporting
 * them instead would make programs that probe for one believe that the whole library is there. */
#include "elf/patch.h"
#include "heap/bounds.h"
#include "intercept/entry.h"
#include "intercept/next_symbol.h"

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
static void rebind(const struct dynamic *module, Elf64_Sxword table_tag, Elf64_Sxword size_tag,
                   const struct dynamic *library, const struct dynamic *ours)
{
    const Elf64_Rela *table = (const Elf64_Rela *)dynamic_address(module, table_tag);
    bool are_own_calls = module->entries == library->entries && table_tag == DT_JMPREL;
    for (size_t i = 0; table && i < dynamic_value(module, size_tag) / sizeof *table; i++) {
        uintptr_t *slot = (uintptr_t *)(module->bias + table[i].r_offset);
        if (!ELF64_R_SYM(table[i].r_info) || !range_contains(library->range, *slot))
            continue;
        const char *name = module->strings + module->symbols[ELF64_R_SYM(table[i].r_info)].st_name;
        uintptr_t replacement = replacement_for(name, ours);
        if (replacement && !are_own_calls)
            patch_word(module, slot, replacement);
        else if (replacement && !dynamic_function(ours, name) && dynamic_function(library, name))
            patch_word(module, slot, dynamic_function(library, name));
    }
}

static void take_over(const struct dynamic *library, const struct dynamic *ours)
{
    struct dynamic module;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next) {
        if (dynamic_of(map, &module)) {
            rebind(&module, DT_RELA, DT_RELASZ, library, ours);
            rebind(&module, DT_JMPREL, DT_PLTRELSZ, library, ours);
        }
    }
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        patch_symbol(library, extensions[i].name, replacement_for(extensions[i].name, ours));
}

static void nothing(void)
{
}

/* Other libraries' constructors run before ours, and may call an extension. The loader calls this
 * resolver earlier, when it has relocated the libraries after us and not yet the program. Only a
 * library between us and libc would have provided malloc. */
__attribute__((used)) static any_function *take_over_extensions(void)
{
    const struct link_map *map = _r_debug.r_map;
    while (map && map->l_ld != _DYNAMIC)
        map = map->l_next;
    struct dynamic ours;
    struct dynamic library;
    if (!map || !dynamic_of(map, &ours))
        return nothing;
    while ((map = map->l_next)) {
        if (!dynamic_of(map, &library) || !dynamic_function(&library, "malloc"))
            continue;
        if (dynamic_function(&library, "gnu_get_libc_version"))
            break;
        if (dynamic_function(&library, "mallocx") || dynamic_function(&library, "tc_malloc"))
            take_over(&library, &ours);
    }
    return nothing;
}

__attribute__((visibility("hidden"), ifunc("take_over_extensions"))) void extensions_resolved(void);

__attribute__((constructor)) static void refer_to_resolver(void)
{
    extensions_resolved();
}
