/* One scenario for each header of shim/quirks, which fails if glibc is not as that assumes. */
#include "support/scenario.h"

#include "quirks/cleanup_buffers.h"
#include "quirks/coroutine_end.h"
#include "quirks/dso_handle.h"
#include "quirks/exit_flush.h"
#include "quirks/helper_threads.h"
#include "quirks/jump_buffer.h"
#include "quirks/loader_callocs.h"
#include "quirks/setxid_signal.h"
#include "quirks/sleeping_functions.h"
#include "quirks/stream_list.h"
#include "quirks/stream_methods.h"
#include "quirks/thread_descriptor.h"
#include "quirks/thread_end.h"
#include "quirks/tls_table.h"

#include "arch/interrupted.h"
#include "elf/dynamic.h"
#include "quirks/malloc_chunk.h"

#include <aio.h>
#include <dlfcn.h>
#include <malloc.h>
#include <poll.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <threads.h>

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
void *__libc_calloc(size_t count, size_t size);

static atomic_int hits;
static bool has_seen_library, has_seen_blocked;

void *calloc(size_t count, size_t size)
{
    if (loader_calloc_is_for_a_library((uintptr_t)__builtin_return_address(0), size)) {
        const struct link_map *newest = dynamic_first_map();
        while (newest->l_next)
            newest = newest->l_next;
        has_seen_library |= strstr(newest->l_name, "plain.so") != NULL;
    }
    if (helper_threads_may_start) {
        sigset_t mask;
        pthread_sigmask(SIG_BLOCK, NULL, &mask);
        has_seen_blocked |= sigismember(&mask, SIGSEGV) == 1;
    }
    return __libc_calloc(count, size);
}

static void hit(void *unused UNUSED)
{
    hits++;
}

static void jump_past_a_buffer(jmp_buf place)
{
    struct _pthread_cleanup_buffer buffer;
    _pthread_cleanup_push(&buffer, hit, NULL);
    longjmp(place, 1);
}

SCENARIO(cleanup_buffers)
{
    jmp_buf place;
    if (!setjmp(place))
        jump_past_a_buffer(place);
    CHECK(hits == 1);
}

static void check_return_address(void)
{
    CHECK(cpu_code_address((uintptr_t)__builtin_return_address(0)) == coroutine_end_address());
}

SCENARIO(coroutine_end)
{
    run_on_stack(check_return_address, malloc(MIB), MIB);
}

SCENARIO(dso_handle)
{
    void *library = dlopen("plain.so", RTLD_NOW);
    struct loaded module;
    CHECK(library && loaded_at((uintptr_t)dlsym(library, "plugin"), &module));
    for (void *handle = NULL; (handle = dso_handle_after(&module, handle));)
        __cxa_atexit(hit, NULL, handle);
    CHECK(hits == 0 && dlclose(library) == 0 && hits == 1);
}

static int ends[2];

static void flush_and_exit_again(void)
{
    char byte = 0;
    exit_flush_streams();
    CHECK(write(ends[1], "b", 1) == 1 && read(ends[0], &byte, 1) == 1 && byte == 'a');
    exit_again(EXIT_SUCCESS);
}

SCENARIO(exit_flush)
{
    CHECK(pipe(ends) == 0 && fputs("a", fdopen(ends[1], "w")) >= 0);
    atexit(flush_and_exit_again);
    exit(EXIT_FAILURE);
}

SCENARIO(helper_threads)
{
    static char byte;
    static struct aiocb request = {.aio_buf = &byte, .aio_nbytes = 1};
    helper_threads_may_start = true;
    CHECK(aio_read(&request) == 0 && has_seen_blocked);
}

SCENARIO(jump_buffer)
{
    static sigjmp_buf place;
    *jump_buffer_spare_word(place) = 77;
    if (!sigsetjmp(place, true))
        siglongjmp(place, 1);
    CHECK(*jump_buffer_spare_word(place) == 77);
}

SCENARIO(loader_callocs)
{
    loader_callocs_start();
    CHECK(dlopen("plain.so", RTLD_NOW) && has_seen_library);
}

SCENARIO(setxid_signal)
{
    for (int number = 1; number < NSIG; number++)
        CHECK((sigaction(number, NULL, &(struct sigaction){0}) == 0) == is_public_signal(number));
    sigset_t mask;
    memset(&mask, 0xff, sizeof mask);
    CHECK(sigprocmask(SIG_SETMASK, &mask, NULL) == 0 && sigprocmask(SIG_BLOCK, NULL, &mask) == 0);
    CHECK(!(*(const uint64_t *)&mask >> (SETXID_SIGNAL - 1) & 1));
}

static void *sleep_in(void *name)
{
    char byte = 0;
    sigset_t none = {0};
    struct timespec minute = {.tv_sec = 60};
    hits = gettid();
#define SLEEP_IN(function, ...) (strcmp(name, #function) == 0 && function(__VA_ARGS__))
    CHECK(!(SLEEP_IN(select, 0, NULL, NULL, NULL, NULL) || SLEEP_IN(sleep, 60) ||
            SLEEP_IN(usleep, 999999) || SLEEP_IN(nanosleep, &minute, NULL) ||
            SLEEP_IN(thrd_sleep, &minute, NULL) || SLEEP_IN(recv, ends[0], &byte, 1, 0) ||
            SLEEP_IN(pselect, 0, NULL, NULL, NULL, NULL, NULL) || SLEEP_IN(sigsuspend, &none) ||
            SLEEP_IN(sigtimedwait, &none, NULL, &minute) || SLEEP_IN(poll, NULL, 0, -1) ||
            SLEEP_IN(ppoll, NULL, 0, NULL, NULL) || SLEEP_IN(read, ends[0], &byte, 1) ||
            SLEEP_IN(epoll_wait, epoll_create1(0), &(struct epoll_event){0}, 1, -1)));
    return NULL;
}

static long call_of_thread(int thread)
{
    char path[64];
    long number = -1;
    sprintf(path, "/proc/self/task/%d/syscall", thread);
    FILE *file = fopen(path, "r");
    if (file && fscanf(file, "%ld", &number) != 1)
        number = -1;
    if (file)
        fclose(file);
    return number;
}

SCENARIO(sleeping_functions)
{
    static char names[][16] = {"select", "sleep",   "usleep",     "nanosleep",    "thrd_sleep",
                               "recv",   "pselect", "sigsuspend", "sigtimedwait", "poll",
                               "ppoll",  "read",    "epoll_wait"};
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        long wanted = sleeping_function_call(names[i]);
        CHECK(wanted >= 0 || !CPU_CALL_KEEPS_ARGUMENTS);
        start_thread(sleep_in, names[i]);
        for (int naps = 0; usleep(2000), wanted >= 0 && call_of_thread(hits) != wanted; naps++)
            CHECK(naps < 400);
    }
}

static void *flush_all(void *unused)
{
    fflush(NULL);
    hits++;
    return unused;
}

SCENARIO(stream_list)
{
    stream_list_fork.prepare();
    pthread_t thread = start_thread(flush_all, NULL);
    usleep(20000);
    pid_t child = fork();
    CHECK(hits == 0);
    stream_list_fork.resume(child == 0);
    if (child == 0)
        _exit(fflush(NULL));
    follow(child);
    pthread_join(thread, NULL);
}

static void count_transfer(uintptr_t buffer UNUSED, size_t size UNUSED, bool is_read)
{
    hits += is_read ? 1 : 10;
}

SCENARIO(stream_methods)
{
    FILE *file = fopen("/dev/zero", "r+");
    CHECK(stream_methods_watch(count_transfer) && fputc('a', file) == 'a' && fflush(file) == 0);
    CHECK(fgetc(file) == 0 && hits == 11);
}

static void *check_own_stack(void *unused)
{
    thread_stacks_enter();
    struct thread_stack stack = thread_stack_of((uintptr_t)pthread_self());
    CHECK(range_contains(stack.whole, (uintptr_t)&stack) && stack.is_glibcs && !stack.has_ended);
    CHECK(thread_stack_top() - (uintptr_t)&stack < 64 * KIB);
    return unused;
}

SCENARIO(thread_descriptor)
{
    run_in_thread(check_own_stack, NULL);
    struct thread_stack ended;
    CHECK(thread_stacks_next_ended(&(size_t){0}, &ended) && !ended.is_joinable);
}

static void note_end(void)
{
    hits++;
}

static void *ask_to_hear_of_end(void *unused)
{
    int before = mallinfo().uordblks;
    at_thread_end(THREAD_END_HEAP, note_end);
    CHECK(mallinfo().uordblks == before);
    return unused;
}

static bool fetch(uintptr_t address, uintptr_t *word)
{
    *word = *(const uintptr_t *)address;
    return true;
}

SCENARIO(malloc_chunk)
{
    for (size_t size = 1; size < 8 * MIB; size *= 3) {
        char *block = make_block(size);
        CHECK(malloc_chunk_size((uintptr_t)block, fetch) == malloc_usable_size(block));
    }
}

SCENARIO(thread_end)
{
    run_in_thread(ask_to_hear_of_end, NULL);
    CHECK(hits == 1);
}

static void *check_table(void *unused)
{
    const uintptr_t *table = (const uintptr_t *)cpu_thread_header()[CPU_CALL_PUSHES ? 1 : 0] - 2;
    size_t size = malloc_usable_size((void *)table) & -(2 * sizeof *table);
    CHECK(tls_table_is_at(2 * sizeof *table, size, *table));
    return unused;
}

SCENARIO(tls_table)
{
    run_in_thread(check_table, NULL);
}
