/* Mistakes that Memcheck and Dangle must describe alike. The argument names a group of them. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

// NOLINTBEGIN: the bugs are the point

static volatile long number;
static void *volatile pointer;

/* The compiler must not know where it came from. */
static char *hidden(void *block)
{
    pointer = block;
    return pointer;
}

static void in_libc(void)
{
    char copy[16];
    char *text = strdup("hello");
    free(hidden(text));
    number = (long)strlen(text);
    number = strcmp(text, "help");
    pointer = strrchr(text, 'l');
    number = snprintf(copy, sizeof copy, "%s", text);
    int fd = open("/dev/null", O_WRONLY);
    struct stat status;
    number = write(fd, text, 4);
    number = stat(text, &status);
    number = send(fd, text, 4, 0);
    memset(text, 0, 1);
}

static void leaks(void)
{
    void *block = NULL;
    number = asprintf((char **)&block, "%d", 12345);
    number = posix_memalign(&block, 64, 10);
    pointer = realloc(realloc(hidden(NULL), 20), 30);
    pointer = block = NULL;
}

static void arguments(void)
{
    char *text = calloc(1, 64);
    strcpy(text, "abcdefgh");
    strcpy(text, hidden(text + 2));
    number = -2;
    pointer = malloc((size_t)number);
    free(text);
    text = hidden(malloc(32));
    number = write(open("/dev/null", O_WRONLY), text, 32);
    free(text);
}

static void unset_pointer(void)
{
    char **list = (char **)hidden(malloc(16));
    number = *list[1];
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "in_libc") == 0)
            in_libc();
        else if (strcmp(argv[i], "leaks") == 0)
            leaks();
        else if (strcmp(argv[i], "arguments") == 0)
            arguments();
        else if (strcmp(argv[i], "unset_pointer") == 0)
            unset_pointer();
        else if (strcmp(argv[i], "shrink") == 0)
            pointer = realloc(malloc(1), 0);
        else if (strcmp(argv[i], "no_memory") == 0)
            setrlimit(RLIMIT_AS, &(struct rlimit){0, 0});
        else if (strcmp(argv[i], "filled") == 0)
            return *hidden(malloc(1));
    }
    return 0;
}

// NOLINTEND
