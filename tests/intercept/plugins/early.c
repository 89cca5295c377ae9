/* A library whose constructor calls an allocator's extension before ours has run. */
#include <stddef.h>

void *mallocx(size_t size, int flags) __attribute__((weak));
void *tc_malloc(size_t size) __attribute__((weak));

void *early_block;

__attribute__((constructor)) static void allocate(void)
{
    early_block = mallocx ? mallocx(24, 0) : tc_malloc ? tc_malloc(24) : NULL;
}
