/* Valgrind's client requests. Each marker becomes a call of ours when its module is loaded. A
 * request that is not known here keeps its default answer, as under Valgrind's other tools. */
#include "arch/marker.h"
#include "base/notice.h"
#include "base/settings.h"
#include "base/variables.h"
#include "elf/patch.h"
#include "heap/heap.h"
#include "intercept/client.h"
#include "intercept/init.h"
#include "intercept/memcheck/mempools.h"
#include "report/leak_query.h"
#include "report/memcheck/client.h"
#include "report/memcheck/logs.h"
#include "report/report_lock.h"
#include "report/sink.h"
#include "scan/leaks.h"
#include "scan/roots.h"

#include <errno.h>
#include <stdio.h>

enum request_code {
    RUNNING_ON_VALGRIND = 0x1001,
    CALL_WITH_0 = 0x1101,
    CALL_WITH_3 = 0x1104,
    COUNT_ERRORS = 0x1201,
    MALLOCLIKE_BLOCK = 0x1301,
    FREELIKE_BLOCK,
    CREATE_MEMPOOL,
    DESTROY_MEMPOOL,
    MEMPOOL_ALLOC,
    MEMPOOL_FREE,
    MEMPOOL_TRIM,
    MOVE_MEMPOOL,
    MEMPOOL_CHANGE,
    MEMPOOL_EXISTS,
    RESIZEINPLACE_BLOCK,
    PRINTF = 0x1403,
    PRINTF_BACKTRACE,
    STACK_REGISTER = 0x1501,
    CHANGE_ERR_DISABLEMENT = 0x1801,
    MAKE_MEM_DEFINED = ('M' << 24 | 'C' << 16) + 2,
    CHECK_MEM_IS_ADDRESSABLE = MAKE_MEM_DEFINED + 2,
    CHECK_MEM_IS_DEFINED,
    DO_LEAK_CHECK,
    COUNT_LEAKS,
    MAKE_MEM_DEFINED_IF_ADDRESSABLE = COUNT_LEAKS + 4,
    COUNT_LEAK_BLOCKS
};

bool client_is_followed;

/* Memcheck shows no function above the one that made a request. */
static struct event event_in(const struct frame *caller)
{
    return (struct event){stack_capture(caller, (unsigned)settings()->depth), thread_self(), ""};
}

/* Memcheck lets such a request free a block of malloc's too. */
static void report_bad_free(uintptr_t address, const struct frame *caller)
{
    struct block block;
    heap_peek(address, &block);
    if (block.state != BLOCK_LIVE || block.address != address)
        error_raise(
            &(struct error){.kind = ERROR_BAD_FREE, .address = address, .use = event_in(caller)});
}

static void serve_pools(const uintptr_t *word, uintptr_t *answer, const struct frame *caller)
{
    bool allocates = word[0] == MALLOCLIKE_BLOCK || word[0] == MEMPOOL_ALLOC;
    struct event event = allocates ? event_in(caller) : (struct event){0};
    if (heap_is_interrupted() || !mempools_lock())
        return;
    uintptr_t unknown = 0;
    switch (word[0]) {
    case MALLOCLIKE_BLOCK:
        mempools_allocate(MALLOC_LIKE, word[1], word[2], event);
        break;
    case RESIZEINPLACE_BLOCK:
        mempools_move(MALLOC_LIKE, word[1], word[1], word[3]);
        break;
    case FREELIKE_BLOCK:
        unknown = mempools_free(MALLOC_LIKE, word[1]) ? 0 : word[1];
        break;
    case CREATE_MEMPOOL:
        mempools_create(word[1]);
        break;
    case DESTROY_MEMPOOL:
        mempools_destroy(word[1]);
        break;
    case MEMPOOL_ALLOC:
        mempools_allocate(word[1], word[2], word[3], event);
        break;
    case MEMPOOL_FREE:
        unknown = mempools_free(word[1], word[2]) ? 0 : word[2];
        break;
    case MEMPOOL_TRIM:
        mempools_trim(word[1], (struct range){word[2], word[2] + word[3]});
        break;
    case MOVE_MEMPOOL:
        mempools_rename(word[1], word[2]);
        break;
    case MEMPOOL_CHANGE:
        mempools_move(word[1], word[2], word[3], word[4]);
        break;
    default:
        *answer = mempools_has(word[1]);
    }
    mempools_unlock();
    if (unknown)
        report_bad_free(unknown, caller);
}

/* Returns the first address that is in no block, if the range starts in the heap. */
static uintptr_t check_range(uintptr_t address, size_t size, const struct frame *caller)
{
    size_t room = heap_room(address);
    if (size <= room)
        return 0;
    struct error error = {.kind = ERROR_HEAP_BUFFER_OVERFLOW, .address = address + room};
    struct block block;
    diagnose_address(address, &block);
    if (!diagnose_dangling(address, &error) && block.state != BLOCK_NONE)
        diagnose_block(&block, &error);
    error.access = ACCESS_READ;
    error.use = event_in(caller);
    error.use.call = NULL;
    error_raise(&error);
    return address + room;
}

/* We know an unset word only by its value, so it is given another. */
static void make_defined(uintptr_t address, size_t size)
{
    struct block block;
    heap_peek(address, &block);
    if (block.state != BLOCK_LIVE || block.skip_checks != SKIP_NONE || !fill_is_checked())
        return;
    uintptr_t end = address + min_size(size, room_in(block.address, block.size, address));
    struct range rest = {address, min_size(end, address + FILL_LONGEST)};
    while ((rest.start = unset_find_in_data(rest, &(struct error){0})))
        *(uint64_t *)rest.start = 0;
}

NOINLINE void *client_hand_over(void *block)
{
    /* Not in a preserved register: saving that would put the caller's copy on the stack. */
    volatile uintptr_t inverted = ~(uintptr_t)block;
    char used_stack[KIB];
    __builtin_memset(used_stack, 0, sizeof used_stack);
    __asm__ volatile("" ::"m"(used_stack));
    cpu_clear_scratch_registers();
    return (void *)~inverted;
}

static void check_leaks(const struct marker_registers *saved)
{
    /* Any register may hold a pointer, and the search reads thread-local variables. */
    static __thread volatile struct marker_registers registers;
    registers = *saved;
    struct entry_point caller = {.frame = cpu_marker_caller(saved)};
    /* A function that keeps its request in the red zone may keep more there. Otherwise that has
     * only what earlier calls left behind. */
    if (caller.frame.sp - (uintptr_t)saved->request <= CPU_RED_ZONE &&
        caller.frame.sp != (uintptr_t)saved->request)
        caller.frame.sp -= CPU_RED_ZONE;
    struct leak_query query = {.is_summary = saved->request[1] == 1,
                               .delta = saved->request[2] == 0   ? LEAKS_ALL
                                        : saved->request[2] == 2 ? LEAKS_CHANGED
                                                                 : LEAKS_GROWN};
    leak_query = &query;
    leaks_check_from(&caller);
    leak_query = NULL;
    registers = (struct marker_registers){0};
    (void)registers.pc;
}

static void copy_counts(void *copy)
{
    *(struct client_counts *)copy = client_counts;
}

static struct client_counts counts_now(void)
{
    struct client_counts counts = {0};
    report_lock_run(copy_counts, &counts);
    return counts;
}

static void count_leaks(const uintptr_t *word)
{
    struct client_counts counts = counts_now();
    counts.leaks[LEAK_DEFINITE].bytes += counts.leaks[LEAK_INDIRECT].bytes;
    counts.leaks[LEAK_DEFINITE].blocks += counts.leaks[LEAK_INDIRECT].blocks;
    const struct amount amounts[] = {counts.leaks[LEAK_DEFINITE], counts.leaks[LEAK_POSSIBLE],
                                     counts.leaks[LEAK_REACHABLE], counts.suppressed};
    for (size_t i = 0; i < COUNT_OF(amounts); i++)
        *(uintptr_t *)word[1 + i] = word[0] == COUNT_LEAKS ? amounts[i].bytes : amounts[i].blocks;
}

struct message {
    char text[2 * KIB];
    struct event event;
};

static void write_message(void *argument)
{
    const struct message *message = argument;
    sink_started();
    client_print(message->text);
    if (message->event.stack != STACK_NONE)
        client_print_stack(message->event);
    logs_flush();
}

static NOINLINE uintptr_t print(const uintptr_t *word, const struct frame *caller)
{
    struct message message = {.event = word[0] == PRINTF ? (struct event){0} : event_in(caller)};
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): the program has started it
    int length =
        vsnprintf(message.text, sizeof message.text, (const char *)word[1], *(va_list *)word[2]);
    report_lock_run(write_message, &message);
    return (uintptr_t)length;
}

typedef uintptr_t client_function(uintptr_t thread, uintptr_t a, uintptr_t b, uintptr_t c);

__attribute__((used)) static void serve(struct marker_registers *saved)
{
    static _Atomic uintptr_t stacks;
    const uintptr_t *word = saved->request;
    const struct frame caller = cpu_marker_caller(saved);
    /* Before errno, since a resolver of IFUNCs may ask before there are thread-local variables. */
    if (word[0] == RUNNING_ON_VALGRIND) {
        saved->answer = 1;
        return;
    }
    int saved_errno = errno;
    switch (word[0]) {
    case CALL_WITH_0 ... CALL_WITH_3:
        saved->answer = ((client_function *)word[1])(thread_self(), word[2], word[3], word[4]);
        break;
    case COUNT_ERRORS:
        saved->answer = counts_now().errors;
        break;
    case MALLOCLIKE_BLOCK ... RESIZEINPLACE_BLOCK:
        init_thread_once();
        serve_pools(word, &saved->answer, &caller);
        break;
    case PRINTF:
    case PRINTF_BACKTRACE:
        saved->answer = print(word, &caller);
        break;
    case STACK_REGISTER:
        saved->answer = ++stacks;
        break;
    case CHANGE_ERR_DISABLEMENT:
        if ((long)word[1] > 0 || client_errors_disabled > 0)
            client_errors_disabled += (long)word[1] > 0 ? 1 : -1;
        break;
    case MAKE_MEM_DEFINED:
    case MAKE_MEM_DEFINED_IF_ADDRESSABLE:
        make_defined(word[1], word[2]);
        break;
    case CHECK_MEM_IS_ADDRESSABLE:
    case CHECK_MEM_IS_DEFINED:
        saved->answer = check_range(word[1], word[2], &caller);
        break;
    case DO_LEAK_CHECK:
        init_thread_once();
        check_leaks(saved);
        break;
    case COUNT_LEAKS:
    case COUNT_LEAK_BLOCKS:
        count_leaks(word);
        break;
    default:
        break;
    }
    errno = saved_errno;
}

__attribute__((used)) static volatile uintptr_t vector_size;

HIDDEN void client_entry(void);
CPU_MARKER_ENTRY(client_entry, serve, vector_size);

void client_add_module(const struct dynamic *module)
{
    /* Ours has the marker as data, which some linkers put beside the code. */
    if (!client_is_followed || dynamic_is_ours(module) || dynamic_is_glibc(module))
        return;
    uint8_t call[sizeof cpu_marker];
    cpu_marker_call(call, (uintptr_t)client_entry);
    if (!patch_code(module, cpu_marker, call, sizeof call))
        WARN_ONCE("the program's code cannot be changed, so its client requests are not served");
}

static bool add_loaded(const struct dynamic *module, void *unused)
{
    (void)unused;
    client_add_module(module);
    return false;
}

void client_start(void)
{
    /* Before relocation, a program's own copy of __libc_stack_end is NULL. */
    const char *flags = environ || __libc_stack_end ? settings_getenv(MEMCHECK_VARIABLE) : NULL;
    if (client_is_followed || !flags || !*flags)
        return;
    client_is_followed = true;
    vector_size = cpu_marker_vector_size();
    dynamic_visit(add_loaded, NULL);
}
