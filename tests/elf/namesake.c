/* A library with names of its own that libc has too, which ISO C allows. */
int times;

int select(int rank, const int *numbers);
int link(int first, int second);
int link_twice(int value);

int select(int rank, const int *numbers)
{
    times++;
    return numbers[rank];
}

int link(int first, int second)
{
    return first + second;
}

int (*const linker)(int, int) = link;

int link_twice(int value)
{
    return link(value, 0) + linker(value, times);
}
