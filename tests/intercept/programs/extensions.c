/* Uses the extensions of whichever allocator the test has preloaded. */
#include "support/scenario.h"

#include <dlfcn.h>
#include <malloc.h>

#define WEAK __attribute__((weak))
#define ALIGN_TO_256 8
#define ZERO 0x40

WEAK void *mallocx(size_t size, int flags);
WEAK void *rallocx(void *block, size_t size, int flags);
WEAK size_t xallocx(void *block, size_t size, size_t extra, int flags);
WEAK size_t sallocx(const void *block, int flags);
WEAK size_t nallocx(size_t size, int flags);
WEAK void dallocx(void *block, int flags);
WEAK void sdallocx(void *block, size_t size, int flags);
WEAK int mallctl(const char *name, void *old, size_t *old_size, void *new, size_t new_size);

WEAK void *tc_malloc(size_t size);
WEAK void *tc_realloc(void *block, size_t size);
WEAK void *tc_newarray(size_t size);
WEAK void tc_deletearray(void *block);
WEAK void tc_free_sized(void *block, size_t size);
WEAK size_t tc_malloc_size(void *block);
WEAK size_t MallocExtension_GetAllocatedSize(const void *block);
WEAK int MallocExtension_GetOwnership(const void *block);
WEAK void MallocExtension_GetStats(char *buffer, int size);
WEAK void MallocExtension_ReleaseFreeMemory(void);

extern void *early_block;

SCENARIO(neither)
{
    CHECK(!mallocx && !nallocx && !tc_malloc && !early_block && !dlsym(RTLD_DEFAULT, "sdallocx"));
}

SCENARIO(jemalloc)
{
    free(early_block);
    size_t size = nallocx(100, ALIGN_TO_256);
    char *block = mallocx(100, ALIGN_TO_256 | ZERO);
    CHECK(size >= 100 && sallocx(block, 0) == size && malloc_usable_size(block) == size);
    CHECK((uintptr_t)block % 256 == 0 && block[size - 1] == 0);
    memset(block, 'x', size);
    CHECK(xallocx(block, 5000, 0, 0) == sallocx(block, 0));
    block = rallocx(block, 9000, ALIGN_TO_256 | ZERO);
    CHECK((uintptr_t)block % 256 == 0 && block[99] == 'x' && block[8999] == 0);
    free(realloc(block, 10));
    dallocx(make_block(24), 0);
    free(((__typeof__(mallocx) *)dlsym(RTLD_DEFAULT, "mallocx"))(24, 0));

    const char *version = NULL;
    CHECK(mallctl("version", &version, &(size_t){sizeof version}, NULL, 0) == 0 && *version);
    block = make_block(24);
    sdallocx(block, 24, 0);
    maybe_use(block);
}

SCENARIO(tcmalloc)
{
    free(early_block);
    char *block = tc_realloc(make_block(24), 100);
    CHECK(block[23] == 'x' && tc_malloc_size(block) == nallocx(100, 0));
    CHECK(MallocExtension_GetAllocatedSize(block) == tc_malloc_size(block));
    CHECK(MallocExtension_GetOwnership(block) == 1 && MallocExtension_GetOwnership(&block) == 2);
    tc_free_sized(block, 100);
    tc_deletearray(tc_newarray(24));

    char text[KIB] = "";
    MallocExtension_ReleaseFreeMemory();
    MallocExtension_GetStats(text, sizeof text);
    CHECK(*text);
    block = tc_malloc(24);
    drop_block(block);
    maybe_use(block);
}
