/* caller LIBRARY FUNCTION: allocates, frees and reads a block, each through that function. */
#include "stack/library.h"

#include <dlfcn.h>
#include <setjmp.h>
#include <stdlib.h>

static __typeof__(library_call) *through;
static long *made;
static jmp_buf back;

static long make_block(long *unused)
{
    (void)unused;
    made = calloc(1, sizeof *made);
    longjmp(back, 1);
}

static long drop_block(long *block)
{
    free(block);
    longjmp(back, 1);
}

static void enter_library(action *act)
{
    if (setjmp(back) == 0)
        through(act, made, 1);
}

int main(int argc, char **argv)
{
    void *library = argc == 3 ? dlopen(argv[1], RTLD_NOW) : NULL;
    if (!library)
        return EXIT_FAILURE;
    through = dlsym(library, argv[2]);
    enter_library(make_block);
    enter_library(drop_block);
    enter_library(dlsym(library, "library_read"));
    return EXIT_SUCCESS;
}
