/* The bugs that Memcheck and Dangle both find. Each argument names something to do. */
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <sys/wait.h>
#include <unistd.h>

// NOLINTBEGIN: the bugs are the point

static volatile int sink;
static void *volatile kept;

namespace shop
{
void read_freed(int times)
{
    int *prices = (int *)malloc(4000);
    free(prices);
    for (int i = 0; i < times; i++)
        sink = prices[300];
}
} // namespace shop

static void misuse()
{
    shop::read_freed(3);
    char *name = (char *)calloc(1, 10);
    free(name);
    name[2] = 1;
    free(name);
    int *counts = new int[3];
    free(counts);
}

static void leak()
{
    void **list = (void **)malloc(1600);
    list[0] = malloc(7);
    kept = malloc(5);
}

static void overflow()
{
    char *name = (char *)malloc(10);
    name[10] = 1;
    free(name);
}

static void fork_and_misuse()
{
    if (fork() == 0) {
        shop::read_freed(1);
        _exit(0);
    }
    wait(nullptr);
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "misuse") == 0)
            misuse();
        else if (strcmp(argv[i], "leak") == 0)
            leak();
        else if (strcmp(argv[i], "overflow") == 0)
            overflow();
        else if (strcmp(argv[i], "fork") == 0)
            fork_and_misuse();
        else if (strcmp(argv[i], "crash") == 0)
            *(volatile int *)kept = 1;
        else if (strcmp(argv[i], "abort") == 0)
            abort();
        else if (strcmp(argv[i], "close") == 0)
            for (int fd = 2; fd < 2048; fd++)
                close(fd);
        else if (strcmp(argv[i], "fail") == 0)
            return 3;
    }
    printf("done\n");
    return 0;
}

// NOLINTEND
