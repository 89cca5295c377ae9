// A plugin with its own operators, whose objects have a header.
#include "intercept/plugins/plugin.h"

#include <cstdlib>

extern "C" {
int balance;
}

#ifndef HEADER
#define HEADER 16
#endif

void *operator new(size_t size)
{
    balance++;
    char *header = static_cast<char *>(malloc(size + HEADER));
    return header + HEADER;
}

void operator delete(void *object) noexcept
{
    balance--;
    free(static_cast<char *>(object) - HEADER);
}

void operator delete(void *object, size_t) noexcept
{
    operator delete(object);
}

static void *allocate(size_t size)
{
    return operator new(size);
}

static void release(void *object)
{
    operator delete(object);
}

extern "C" const struct plugin plugin = {allocate, release, nullptr, nullptr};
