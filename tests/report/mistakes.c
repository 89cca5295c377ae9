/* Dangling accesses in the settings that reports must cope with. argv[1] names one. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

// NOLINTBEGIN(clang-analyzer-unix.Malloc): the bugs are the point

enum {
    BLOCK_SIZE = 40,
    USED_OFFSET = 8,
    THREADS = 4,
    REPEATS = 1000,
    OWN_STATUS = 3
};

static const char *operand;
static volatile char sink;

static char *make_block(void)
{
    return malloc(BLOCK_SIZE); /* allocated here */
}

static void drop_block(char *block)
{
    free(block); /* freed here */
}

static char *dangling(void)
{
    char *block = make_block();
    drop_block(block);
    return block;
}

static void peek(const char *block)
{
    sink = block[USED_OFFSET]; /* read here */
}

static void poke(char *block)
{
    block[USED_OFFSET] = 1;
}

static void read_freed(void)
{
    peek(dangling());
}

static void descend(unsigned levels) // NOLINT(misc-no-recursion): for a deep stack
{
    if (levels > 0)
        descend(levels - 1);
    else
        read_freed();
}

static void deep_down(void)
{
    descend(REPEATS);
}

static void in_libc(void)
{
    sink = (char)strlen(dangling());
}

static void after_a_while(void)
{
    char *block = make_block();
    char *volatile old = block;
    block = realloc(block, 2 * (size_t)BLOCK_SIZE);
    usleep(30000);
    poke(old);
    free(block);
}

static void named_thread(void)
{
    prctl(PR_SET_NAME, operand);
    read_freed();
}

static void two_bugs(void)
{
    printf("before\n");
    for (int i = 0; i < REPEATS; i++)
        read_freed();
    peek(dangling());
    poke(dangling());
    printf("after\n");
}

static void then_fail(void)
{
    read_freed();
    exit(OWN_STATUS);
}

static void then_exit_at_once(void)
{
    read_freed();
    _exit(0);
}

static void then_quick_exit(void)
{
    read_freed();
    quick_exit(0);
}

__attribute__((destructor)) static void last_words(void)
{
    if (operand && strcmp(operand, "in-destructor") == 0)
        poke(dangling());
}

static void close_streams(void)
{
    fclose(stdout);
    fclose(stderr);
}

static void then_close_streams(void)
{
    atexit(close_streams);
    read_freed();
}

static void wait_for_pager(void)
{
    close(STDERR_FILENO);
    wait(NULL);
}

/* At exit it waits for a child that ends only when every copy of standard error is closed. */
static void through_pager(void)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        abort();
    if (fork() == 0) {
        dup2(ends[0], STDIN_FILENO);
        execlp("cat", "cat", NULL);
        abort();
    }
    dup2(ends[1], STDERR_FILENO);
    close(ends[1]);
    atexit(wait_for_pager);
    read_freed();
}

static void then_fork(void)
{
    read_freed();
    for (int buggy = 0; buggy <= 1; buggy++) {
        fflush(stdout);
        pid_t child = fork();
        if (child == 0) {
            if (buggy)
                read_freed();
            exit(0);
        }
        int status = 0;
        waitpid(child, &status, 0);
        printf("%d exited with %d\n", child, WEXITSTATUS(status));
    }
}

static pthread_barrier_t barrier;

static void *read_with_the_others(void *block)
{
    pthread_barrier_wait(&barrier);
    peek(block);
    return NULL;
}

/* Returns from main while the first report is still being put together. */
static void threads_together(void)
{
    pthread_barrier_init(&barrier, NULL, THREADS + 1);
    for (int i = 0; i < THREADS; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, read_with_the_others, dangling());
    }
    pthread_barrier_wait(&barrier);
    while (access(operand, F_OK) != 0)
        usleep(1000);
}

static void count_signal(int number)
{
    printf("signal %d\n", number); // NOLINT(bugprone-signal-handler): only if the test fails
}

/* Prints anything that a report did to the process. */
static void watch_for_effects(void)
{
    signal(SIGCHLD, count_signal);
    signal(SIGPIPE, count_signal);
    signal(SIGXFSZ, count_signal);
    char *block = dangling();
    errno = EDOM;
    peek(block);
    if (errno != EDOM)
        printf("errno %d\n", errno);
    if (waitpid(-1, NULL, WNOHANG | __WALL) != -1)
        printf("a child\n");
    if (dup(0) != STDERR_FILENO + 1)
        printf("a descriptor\n");
    printf("done\n");
}

static void broken_pipe(void)
{
    int ends[2];
    if (pipe(ends) != 0 || dup2(ends[1], STDERR_FILENO) < 0)
        abort();
    close(ends[0]);
    close(ends[1]);
    watch_for_effects();
}

static void reuse_descriptor_2(void)
{
    close(STDERR_FILENO);
    if (open(operand, O_WRONLY | O_CREAT, S_IRWXU) != STDERR_FILENO)
        abort();
    read_freed();
}

static void read_with_none(int resource)
{
    char *block = dangling();
    struct rlimit limit;
    getrlimit(resource, &limit);
    limit = (struct rlimit){0, operand ? 0 : limit.rlim_max};
    setrlimit(resource, &limit);
    peek(block);
}

static void no_descriptors(void)
{
    read_with_none(RLIMIT_NOFILE);
}

static void no_memory(void)
{
    read_with_none(RLIMIT_AS);
}

static void unloaded_library(void)
{
    void *library = dlopen(operand, RTLD_NOW);
    char *(*make_and_drop)(void) = (char *(*)(void))dlsym(library, "plugin_make_and_drop");
    char *block = make_and_drop();
    dlclose(library);
    peek(block);
}

static void program_removed(void)
{
    unlink(operand);
    read_freed();
}

static void nothing(void)
{
}

// NOLINTEND(clang-analyzer-unix.Malloc)

int main(int argc, char **argv)
{
#define NAMED(function)                                                                            \
    {                                                                                              \
#function, function                                                                        \
    }
    static const struct {
        const char *name;
        void (*run)(void);
    } mistakes[] = {NAMED(read_freed),         NAMED(deep_down),         NAMED(in_libc),
                    NAMED(after_a_while),      NAMED(named_thread),      NAMED(two_bugs),
                    NAMED(then_fail),          NAMED(then_exit_at_once), NAMED(then_quick_exit),
                    NAMED(then_close_streams), NAMED(through_pager),     NAMED(then_fork),
                    NAMED(threads_together),   NAMED(watch_for_effects), NAMED(broken_pipe),
                    NAMED(reuse_descriptor_2), NAMED(no_descriptors),    NAMED(no_memory),
                    NAMED(unloaded_library),   NAMED(program_removed),   NAMED(nothing)};
    operand = argc > 2 ? argv[2] : NULL;
    for (size_t i = 0; argc > 1 && i < sizeof mistakes / sizeof *mistakes; i++) {
        if (strcmp(argv[1], mistakes[i].name) == 0) {
            mistakes[i].run();
            return 0;
        }
    }
    return EXIT_FAILURE;
}
