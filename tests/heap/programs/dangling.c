/* Each scenario ends in a use after free of a block from make_block, freed by drop_block. */
#include "support/scenario.h"

#include <ucontext.h>

SCENARIO(read_small)
{
    read_byte(dangling(40) + 12);
}

SCENARIO(write_small)
{
    write_byte(dangling(1));
}

SCENARIO(last_page_of_several)
{
    read_byte(dangling(10000) + 9999);
}

SCENARIO(middle_of_megabytes)
{
    write_byte(dangling(8 * MIB) + 5 * MIB);
}

SCENARIO(inside_strlen)
{
    printf("%zu\n", strlen(dangling(100)));
}

SCENARIO(freed_mutex)
{
    pthread_mutex_t *mutex = (pthread_mutex_t *)make_block(sizeof(pthread_mutex_t));
    pthread_mutex_init(mutex, NULL);
    drop_block(mutex);
    pthread_mutex_lock(mutex);
}

static void *drop_as_reaper(void *block)
{
    pthread_setname_np(pthread_self(), "reaper");
    drop_block(block);
    return NULL;
}

SCENARIO(freed_by_another_thread)
{
    char *block = make_block(64);
    run_in_thread(drop_as_reaper, block);
    read_byte(block);
}

static char *kept;

static void use_at_exit(void)
{
    read_byte(kept);
}

SCENARIO(in_atexit_handler)
{
    atexit(use_at_exit);
    kept = dangling(64);
}

SCENARIO(after_its_slot_has_new_owners)
{
    make_block(48);
    char *block = dangling(48);
    for (int i = 0; i < 5000; i++)
        free(calloc(1, 48));
    for (int i = 0; i < 5000; i++)
        CHECK(calloc(1, 48));
    read_byte(block);
}

SCENARIO(after_a_gigabyte_of_frees)
{
    char *block = dangling(77);
    for (size_t freed = 0; freed < 1200 * MIB; freed += 60 * KIB)
        free(malloc(60 * KIB));
    read_byte(block);
}

SCENARIO(with_the_stack_freed)
{
    static ucontext_t coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = make_block(32 * KIB), .ss_size = 32 * KIB};
    makecontext(&coroutine, abort, 0);
    drop_block(coroutine.uc_stack.ss_sp);
    setcontext(&coroutine);
}
