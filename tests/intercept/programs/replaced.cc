// A program that replaces two operators, and relies on all the others calling those.
#include "support/scenario.h"

#include <new>

static int balance;

void *operator new(size_t size)
{
    balance++;
    return make_block(size + 16) + 16;
}

void operator delete(void *object) noexcept
{
    balance--;
    drop_block(static_cast<char *>(object) - 16);
}

SCENARIO(other_forms_reach_the_replacements)
{
    char *array = new char[10];
    int *number = new (std::nothrow) int;
    CHECK(balance == 2);
    delete[] array;
    delete number;
    CHECK(balance == 0);
    maybe_use(array);
}
