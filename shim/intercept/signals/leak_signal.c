#include "intercept/signals/leak_signal.h"

#include "base/notice.h"
#include "base/settings.h"
#include "intercept/export.h"
#include "intercept/signals/masks.h"
#include "report/error.h"
#include "report/helper_process.h"
#include "report/leak_query.h"
#include "scan/leaks.h"

#include <errno.h>
#include <pthread.h>

DECLARE_GLIBC(pthread_create);

/* Its destructor tells us that the first thread has called pthread_exit. */
static pthread_key_t first_thread;
static atomic_bool first_has_ended;

static void note_end(void *unused)
{
    (void)unused;
    first_has_ended = true;
}

struct census {
    long process;
    bool is_last;
};

/* The first thread is counted until the process ends. */
static void count_threads(void *argument)
{
    struct census *census = argument;
    char name[sizeof "/proc/4294967295/status"];
    struct text path = text_in(name, sizeof name);
    text_format(&path, "/proc/%ld/status", census->process);
    char status[4 * KIB];
    census->is_last =
        sys_read_file(name, status, sizeof status) <= 0 || strstr(status, "\nThreads:\t2\n");
}

/* A process ends with its last thread, so ours must not outlive the program's. */
static bool is_last_thread(void)
{
    struct census census = {SYS(getpid), false};
    if (first_has_ended)
        helper_process_run(count_threads, &census);
    return census.is_last;
}

/* The kernel lets only the same user and root send these. It also sends signals of its own, for a
 * terminal, a timer or a socket. */
static bool is_from_user(const siginfo_t *info)
{
    return info->si_code == SI_USER || info->si_code == SI_QUEUE;
}

static void answer(const siginfo_t *info)
{
    bool wants_all = info->si_code == SI_QUEUE && info->si_value.sival_int == 1;
    struct leak_query query = {.delta = wants_all ? LEAKS_ALL : LEAKS_GROWN};
    leak_query = &query;
    leaks_check();
    leak_query = NULL;
    error_inform("the leak check on signal %d is over%s", info->si_signo,
                 !query.is_done || query.shown_blocks ? ""
                 : wants_all                          ? ": no leaks"
                                                      : ": no new leaks");
}

static void *listen_for_signal(void *unused)
{
    sys_restore_signals(~(FAULT_SIGNALS | STOP_SIGNAL));
    const signal_mask awaited = masks_leak_signal();
    for (long result = -EAGAIN; result > 0 || result == -EAGAIN || result == -EINTR;) {
        siginfo_t info = {0};
        result =
            SYS(rt_sigtimedwait, &awaited, &info, &(struct timespec){.tv_sec = 1}, sizeof awaited);
        if (result > 0 && is_from_user(&info))
            answer(&info);
        if (is_last_thread())
            break;
    }
    return unused;
}

static void start_thread(void)
{
    first_has_ended = false;
    pthread_setspecific(first_thread, &first_thread);
    pthread_t thread;
    signal_mask mask = sys_block_signals();
    int error = GLIBC(pthread_create)(&thread, NULL, listen_for_signal, NULL);
    sys_restore_signals(mask | masks_leak_signal());
    if (error)
        warn("leak_signal has no effect: a thread could not be started");
    else
        pthread_detach(thread);
}

void leak_signal_start(void)
{
    if (!masks_leak_signal()) {
        if (settings()->leak_signal)
            warn("leak_signal has no effect: signal %d cannot be set aside; use %d, SIGUSR2",
                 settings()->leak_signal, SIGUSR2);
        return;
    }
    pthread_key_create(&first_thread, note_end);
    pthread_atfork(NULL, NULL, start_thread);
    start_thread();
}
