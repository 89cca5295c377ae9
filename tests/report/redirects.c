/* Programs that move or close their standard error. argv[1] says how, and argv[2] is a file. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int use_freed(void)
{
    char *volatile block = malloc(1);
    free(block);
    return *block; // NOLINT(clang-analyzer-unix.Malloc): the bug is the point
}

static void redirect(const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND, S_IRWXU);
    if (dup2(fd, STDOUT_FILENO) < 0 || dup2(fd, STDERR_FILENO) < 0 || close(fd) != 0)
        abort();
}

/* The file is a FIFO that the test opens only once it has seen the end of our output. */
static int wait_for_reader(const char *path)
{
    return open(path, O_WRONLY) < 0;
}

static int count_descriptors(void)
{
    int count = 0;
    for (int fd = 0; fd < 2048; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return EXIT_FAILURE;
    if (strcmp(argv[1], "dup2") == 0) {
        redirect(argv[2]);
    } else if (strcmp(argv[1], "freopen") == 0) {
        if (!freopen(argv[2], "a", stderr))
            abort();
    } else if (strcmp(argv[1], "then_crash") == 0) {
        redirect(argv[2]);
        *(volatile char *)(size_t)(use_freed() & 0) = 1; // NOLINT: the crash is the point
    } else if (strcmp(argv[1], "and_back") == 0) {
        int saved = dup(STDERR_FILENO);
        int before = count_descriptors();
        redirect(argv[2]);
        dup2(saved, STDERR_FILENO);
        if (count_descriptors() != before)
            return EXIT_FAILURE;
    } else if (strcmp(argv[1], "close") == 0) {
        close(STDOUT_FILENO);
        close(STDERR_FILENO);
        return wait_for_reader(argv[2]);
    } else if (strcmp(argv[1], "null") == 0) {
        redirect("/dev/null");
        return wait_for_reader(argv[2]);
    } else if (strcmp(argv[1], "daemon") == 0) {
        if (fork() != 0)
            return 0;
        redirect("daemon.log");
        return wait_for_reader(argv[2]);
    }
    return use_freed();
}
