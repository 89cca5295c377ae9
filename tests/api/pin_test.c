#include "api/support.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

TestSuite(pin, .init = catch_errors, .fini = expect_no_errors, .timeout = 60);

static dg_handle shared;
static dg_zone zone;
static atomic_bool finished;

static pthread_t start(void *(*task)(void *))
{
    pthread_t thread;
    cr_assert_eq(pthread_create(&thread, NULL, task, NULL), 0);
    return thread;
}

static void *kill_shared(void *unused)
{
    finished = dg_kill(shared);
    return unused;
}

static void *destroy_zone(void *unused)
{
    finished = dg_zone_destroy(zone);
    return unused;
}

static void *pin_shared(void *unused)
{
    (void)unused;
    return dg_pin(shared);
}

static void *unpin_shared(void *unused)
{
    dg_unpin(shared);
    return unused;
}

static void expect_waiting(void *(*killer)(void *))
{
    int *number = dg_pin(shared);
    dg_pin(shared);
    pthread_t thread = start(killer);
    while (dg_member(shared))
        sched_yield();
    cr_expect_null(dg_pin(shared));
    cr_expect_not(dg_kill(shared));
    dg_unpin(shared);
    usleep(20000);
    cr_expect(DG_PTR(int, shared) == number && &DG_AT(int, shared, 0) == number);
    cr_expect(dg_member(dg_new_in(DG_HEAP, 1, 1)), "no lock is held while it waits");
    cr_expect_not(finished);
    dg_unpin(shared);
    pthread_join(thread, NULL);
    cr_expect(finished);
}

Test(pin, a_kill_refuses_new_pins_and_waits_for_the_old)
{
    shared = dg_new(sizeof(int));
    expect_waiting(kill_shared);
}

Test(pin, so_does_destroying_a_zone)
{
    zone = dg_zone_new(DG_HEAP, 0);
    shared = dg_new_in(dg_zone_over(zone, 0, DG_BUMP, NULL, 100), sizeof(int), 0);
    expect_waiting(destroy_zone);
}

Test(pin, killing_under_ones_own_pin_is_refused)
{
    zone = dg_zone_new(DG_HEAP, 0);
    shared = dg_new_in(zone, 1, 0);
    dg_pin(shared);
    cr_expect(!dg_kill(shared) && !dg_zone_reset(zone) && dg_member(shared));
    cr_expect(caught(2, "bad-free", "pinned"));
    dg_unpin(shared);
    dg_unpin(shared);
    cr_expect(caught(1, "bad-free", "not pinned"));
    cr_expect(dg_kill(shared));
}

Test(pin, a_local_dies_even_under_a_pin)
{
    {
        int local = 0;
        DG_SCOPED(h, local);
        dg_pin(shared = h);
    }
    cr_expect(caught(1, "bad-free", "pinned") && !dg_member(shared));
}

Test(pin, another_thread_may_release_a_pin)
{
    shared = dg_new(1);
    dg_pin(shared);
    pthread_join(start(unpin_shared), NULL);
    cr_expect(dg_kill(shared));
}

Test(pin, a_thread_may_hold_very_many)
{
    for (int i = 0; i < 200000; i++)
        REQUIRE(dg_pin(dg_new(1)));
    for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h)) {
        dg_unpin(h);
        REQUIRE(dg_kill(h));
    }
    cr_expect_eq(dg_next(DG_NONE).bits, 0);
}

static bool succeeds_in_child(bool (*task)(void))
{
    pid_t child = fork();
    if (child == 0) {
        alarm(20);
        _exit(!task());
    }
    int status = -1;
    return waitpid(child, &status, 0) == child && status == 0;
}

static bool use_everything(void)
{
    dg_handle h = dg_new_in(zone, 1, 0);
    dg_pin(h);
    dg_compact();
    dg_unpin(h);
    return dg_kill(h) && dg_kill(shared) && dg_zone_destroy(zone);
}

static void *churn(void *unused)
{
    while (!finished) {
        dg_handle h = dg_new_in(zone, 1, 0);
        dg_pin(h);
        dg_unpin(h);
        dg_kill(h);
    }
    return unused;
}

Test(pin, a_child_has_no_locks_or_pins_of_other_threads)
{
    zone = dg_zone_over(DG_HEAP, DG_MOVABLE, DG_BUDDY, NULL, 1000);
    shared = dg_new(1);
    pthread_join(start(pin_shared), NULL);
    pthread_t thread = start(churn);
    for (int i = 0; i < 100; i++)
        REQUIRE(succeeds_in_child(use_everything));
    finished = true;
    pthread_join(thread, NULL);
    cr_expect(dg_member(shared));
}
