#include "preload/signals/helpers.h"

#include "preload/next_symbol.h"
#include "preload/signals/masks.h"

#include <aio.h>
#include <netdb.h>

__thread bool helpers_may_start;

void helpers_unblock_faults(void)
{
    signal_mask faults = FAULT_SIGNALS;
    SYS(rt_sigprocmask, SIG_UNBLOCK, &faults, NULL, sizeof faults);
}

#define STARTS_HELPERS(name, parameters, ...)                                                      \
    DECLARE_NEXT(name);                                                                            \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        helpers_may_start = true;                                                                  \
        int result = NEXT(name)(__VA_ARGS__);                                                      \
        helpers_may_start = false;                                                                 \
        return result;                                                                             \
    }

STARTS_HELPERS(aio_read, (struct aiocb * request), request)
STARTS_HELPERS(aio_write, (struct aiocb * request), request)
STARTS_HELPERS(aio_fsync, (int operation, struct aiocb *request), operation, request)
STARTS_HELPERS(lio_listio,
               (int mode, struct aiocb *const requests[], int count, struct sigevent *event), mode,
               requests, count, event)
STARTS_HELPERS(getaddrinfo_a,
               (int mode, struct gaicb *requests[], int count, struct sigevent *event), mode,
               requests, count, event)

EXPORT_ALIAS(aio_read64, aio_read);
EXPORT_ALIAS(aio_write64, aio_write);
EXPORT_ALIAS(aio_fsync64, aio_fsync);
EXPORT_ALIAS(lio_listio64, lio_listio);
