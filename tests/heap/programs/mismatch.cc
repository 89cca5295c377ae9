// Wrong uses of new and delete.
#include "support/scenario.h"

#include <new>
#include <vector>

template <typename T> static T *opaque(T *pointer)
{
    return pointer;
}

struct base {
    int first;
};

struct derived : base {
    long second[4];
};

struct with_destructor {
    ~with_destructor()
    {
        puts("destroyed");
    }
};

SCENARIO(new_then_free)
{
    drop_block(new int);
}

SCENARIO(malloc_then_delete)
{
    delete make_block(1);
}

SCENARIO(array_then_delete)
{
    delete opaque(new int[4]);
}

SCENARIO(counted_array_then_delete)
{
    delete opaque(new with_destructor[4]);
}

SCENARIO(deleted_as_its_base)
{
    delete opaque<base>(new derived);
}

SCENARIO(alignment_forgotten)
{
    operator delete(opaque(operator new(8, std::align_val_t(64))));
}

SCENARIO(another_alignment)
{
    operator delete(opaque(operator new(8, std::align_val_t(64))), std::align_val_t(32));
}

SCENARIO(read_just_past_new)
{
    read_byte(opaque(new char[13]) + 13);
}

SCENARIO(reference_into_a_grown_vector)
{
    std::vector<char> bytes(1);
    const char *first = bytes.data();
    bytes.resize(100);
    read_byte(first);
}
