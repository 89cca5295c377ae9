/* Blocks that libc or the kernel keeps, and uses after they are freed. */
#include "support/scenario.h"

static void maybe_drop(void *block)
{
    if (has_bug)
        drop_block(block);
}

static void drop_block_by_moving(void *block)
{
    static void *moved;
    CHECK((moved = realloc(block, MIB)) != NULL);
}

static void put_variable(void)
{
    char *variable = memcpy(make_block(sizeof "A=b"), "A=b", sizeof "A=b");
    CHECK(putenv(variable) == 0);
    maybe_drop(variable);
}

SCENARIO(variable_at_exec)
{
    put_variable();
    execl("/bin/true", "true", NULL);
}

SCENARIO(variable_at_system)
{
    put_variable();
    CHECK(system("exit 0") == 0);
}

SCENARIO(output_buffer_at_exit)
{
    char *buffer = make_block(KIB);
    setvbuf(stdout, buffer, _IOFBF, KIB);
    puts("pending");
    maybe_drop(buffer);
}

SCENARIO(input_buffer)
{
    char *buffer = make_block(BUFSIZ);
    FILE *stream = fopen("/dev/zero", "r");
    setbuf(stream, buffer);
    maybe_drop(buffer);
    CHECK(getc(stream) == 0);
}

static void do_nothing(UNUSED int number)
{
}

static void handle_on(char *stack, int flags)
{
    CHECK(sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = 128 * KIB}, NULL) == 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = do_nothing, .sa_flags = flags}, NULL);
}

SCENARIO(signal_stack)
{
    char *stack = make_block(128 * KIB);
    handle_on(stack, SA_ONSTACK);
    maybe_drop(stack);
    raise(SIGUSR1);
}

SCENARIO(signal_stack_that_realloc_moves)
{
    char *stack = make_block(128 * KIB);
    handle_on(stack, SA_ONSTACK);
    if (has_bug)
        drop_block_by_moving(stack);
    raise(SIGUSR1);
}

static void *maybe_drop_in_thread(void *block)
{
    maybe_drop(block);
    return NULL;
}

SCENARIO(signal_stack_that_another_thread_frees)
{
    char *stack = make_block(128 * KIB);
    handle_on(stack, SA_ONSTACK);
    run_in_thread(maybe_drop_in_thread, stack);
    raise(SIGUSR1);
}

SCENARIO(signal_stack_that_is_freed_and_never_used)
{
    char *stack = make_block(128 * KIB);
    handle_on(stack, 0);
    drop_block(stack);
    raise(SIGUSR1);
    if (has_bug)
        CHECK(write(STDOUT_FILENO, dangling(8), 1) == 1);
}
