#include "plugin.h"

#include <cstdint>
#include <memory>
#include <new>
#include <unistd.h>

static void *allocate(size_t size)
{
    return operator new(size);
}

static void release(void *block)
{
    operator delete(block);
}

static bool throw_and_catch(void (*while_catching)())
{
    try {
        release(allocate(SIZE_MAX / 4));
    } catch (const std::bad_alloc &) {
        if (while_catching)
            while_catching();
        return true;
    }
    return false;
}

static void wait_for_ever(bool *unwound)
{
    std::shared_ptr<bool> witness(unwound, [](bool *flag) { *flag = true; });
    int ends[2];
    char byte = 0;
    while (pipe(ends) == 0 && read(ends[0], &byte, 1) != 0)
        continue;
}

extern "C" const struct plugin plugin = {allocate, release, throw_and_catch, wait_for_ever};
