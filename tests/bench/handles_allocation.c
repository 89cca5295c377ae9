/* dg_new and dg_kill beside malloc and free, and Zelkowitz's test. */
#include "handles.h"

#include <pthread.h>
#include <stdlib.h>

#define BLOCK_SIZE 32
#define PAIRS MILLION
#define LIST_LENGTH 10
#define LISTS (MILLION / LIST_LENGTH)

/* Makes the compiler take the value as used, and memory as changed. */
#define ESCAPE(value) __asm__ volatile("" : : "r"(value) : "memory")

static size_t live;
static void **pointers;
static dg_handle *handles;

static long pair_glibc(void)
{
    for (size_t i = 0; i < PAIRS; i++) {
        void *block = malloc(BLOCK_SIZE);
        ESCAPE(block);
        free(block);
    }
    return 0;
}

static long pair_handles(void)
{
    for (size_t i = 0; i < PAIRS; i++)
        dg_kill(dg_new(BLOCK_SIZE));
    return 0;
}

/* These two replace the oldest block of all those that live, and so go through all their memory. */
static long replace_glibc(void)
{
    static size_t oldest;
    for (size_t i = 0; i < PAIRS; i++, oldest = oldest + 1 < live ? oldest + 1 : 0) {
        free(pointers[oldest]);
        pointers[oldest] = malloc(BLOCK_SIZE);
    }
    return 0;
}

static long replace_handles(void)
{
    static size_t oldest;
    for (size_t i = 0; i < PAIRS; i++, oldest = oldest + 1 < live ? oldest + 1 : 0) {
        dg_kill(handles[oldest]);
        handles[oldest] = dg_new(BLOCK_SIZE);
    }
    return 0;
}

static void fill_to(size_t count)
{
    for (; live < count; live++) {
        pointers[live] = must_have(malloc(BLOCK_SIZE));
        handles[live] = must_live(dg_new(BLOCK_SIZE));
    }
}

/* Zelkowitz builds and deletes a list of ten nodes, and varies the accesses to each. His baseline
 * keeps the nodes in an array with a free list, and checks every subscript. */
struct cell {
    long value;
    size_t next;
};

struct link {
    long value;
    dg_handle next;
};

static int accesses;
static struct cell cells[LIST_LENGTH + 1];
static size_t first_free_cell;

static struct cell *cell_at(size_t subscript)
{
    if (subscript < 1 || subscript > LIST_LENGTH)
        abort();
    return &cells[subscript];
}

static long list_in_array(void)
{
    long sum = 0;
    for (size_t list = 0; list < LISTS; list++) {
        size_t head = 0;
        for (int i = 0; i < LIST_LENGTH; i++) {
            size_t node = first_free_cell;
            first_free_cell = cell_at(node)->next;
            *cell_at(node) = (struct cell){.next = head};
            head = node;
            for (int access = 0; access < accesses; access++) {
                __asm__ volatile("" : "+r"(node) : : "memory");
                cell_at(node)->value += access;
            }
        }
        while (head) {
            size_t node = head;
            sum += cell_at(node)->value;
            head = cell_at(node)->next;
            cell_at(node)->next = first_free_cell;
            first_free_cell = node;
        }
    }
    return sum;
}

static long list_of_handles(void)
{
    long sum = 0;
    for (size_t list = 0; list < LISTS; list++) {
        dg_handle head = DG_NONE;
        for (int i = 0; i < LIST_LENGTH; i++) {
            dg_handle node = dg_new(sizeof(struct link));
            DG_PTR(struct link, node)->next = head;
            head = node;
            for (int access = 0; access < accesses; access++) {
                __asm__ volatile("" : "+r"(node.bits) : : "memory");
                DG_PTR(struct link, node)->value += access;
            }
        }
        while (head.bits) {
            dg_handle node = head;
            sum += DG_PTR(struct link, node)->value;
            head = DG_PTR(struct link, node)->next;
            dg_kill(node);
        }
    }
    return sum;
}

static void bench_zelkowitz(void)
{
    print_heading("Zelkowitz's list, for each node", "array", "handles");
    for (size_t i = 1; i <= LIST_LENGTH; i++) {
        cells[i].next = first_free_cell;
        first_free_cell = i;
    }
    for (accesses = 0; accesses <= 16; accesses += 4)
        compare(title_of("%d accesses", accesses), MILLION, list_in_array, list_of_handles);
}

static void *run_workload(void *work)
{
    (*(workload **)work)();
    return NULL;
}

static long in_two_threads(workload *work)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_workload, &work) != 0)
        abort();
    work();
    return pthread_join(thread, NULL);
}

static long two_pair_glibc(void)
{
    return in_two_threads(pair_glibc);
}

static long two_pair_handles(void)
{
    return in_two_threads(pair_handles);
}

void bench_allocation(void)
{
    bench_zelkowitz();
    pointers = must_have(calloc(10 * MILLION, sizeof *pointers));
    handles = must_have(calloc(10 * MILLION, sizeof *handles));
    print_heading("A 32-byte block made and freed", "glibc", "handles");
    for (size_t count = 1000; count <= 10 * MILLION; count *= 10) {
        fill_to(count);
        compare(title_of("a new one, %zu live", count), PAIRS, pair_glibc, pair_handles);
        compare(title_of("the oldest, %zu live", count), PAIRS, replace_glibc, replace_handles);
    }
    compare("a new one, in two threads at once", PAIRS, two_pair_glibc, two_pair_handles);
    compare("a new one, once the process has had threads", PAIRS, pair_glibc, pair_handles);
}
