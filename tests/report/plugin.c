/* A library that is unloaded before its block is used. */
#include <stdlib.h>

char *plugin_make_and_drop(void);

char *plugin_make_and_drop(void)
{
    char *volatile block = malloc(16);
    free(block);
    return block; // NOLINT(clang-analyzer-unix.Malloc): the bug under test
}
