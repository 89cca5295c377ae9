/* Calls the library that it is linked to, or loads the one that is named. It includes no header
 * that declares libc's functions of the same names. */
#include <dlfcn.h>

int select(int rank, const int *numbers);
int link_twice(int value) __attribute__((weak));

int main(int argc, char **argv)
{
    if (argc > 1) {
        int (*function)(int) = (int (*)(int))dlsym(dlopen(argv[1], RTLD_NOW), "link_twice");
        return function(4) != 8;
    }
    return select(1, (const int[]){5, 7}) != 7 || link_twice(4) != 9;
}
