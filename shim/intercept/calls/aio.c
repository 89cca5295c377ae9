/* The calls for which glibc starts threads of its own. */
#include "quirks/helper_threads.h"

#include "intercept/calls/kernel.h"
#include "intercept/export.h"

#include <aio.h>
#include <netdb.h>

static void check_request(const char *name, const struct aiocb *request, int operation)
{
    if (operation == LIO_READ || operation == LIO_WRITE)
        buffer_check(&(struct checked_call){.name = name}, (uword)request->aio_buf,
                     request->aio_nbytes, operation == LIO_READ ? ACCESS_WRITE : ACCESS_READ);
}

static void check_requests(const char *name, struct aiocb *const requests[], int count)
{
    for (int i = 0; i < count; i++)
        if (requests[i])
            check_request(name, requests[i], requests[i]->aio_lio_opcode);
}

#define STARTS_HELPERS(name, check, parameters, ...)                                               \
    DECLARE_GLIBC(name);                                                                           \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        check;                                                                                     \
        helper_threads_may_start = true;                                                           \
        int result = GLIBC(name)(__VA_ARGS__);                                                     \
        helper_threads_may_start = false;                                                          \
        return result;                                                                             \
    }

STARTS_HELPERS(aio_read, check_request(__func__, request, LIO_READ), (struct aiocb * request),
               request)
STARTS_HELPERS(aio_write, check_request(__func__, request, LIO_WRITE), (struct aiocb * request),
               request)
STARTS_HELPERS(aio_fsync, (void)0, (int operation, struct aiocb *request), operation, request)
STARTS_HELPERS(lio_listio, check_requests(__func__, requests, count),
               (int mode, struct aiocb *const requests[], int count, struct sigevent *event), mode,
               requests, count, event)
STARTS_HELPERS(getaddrinfo_a, (void)0,
               (int mode, struct gaicb *requests[], int count, struct sigevent *event), mode,
               requests, count, event)

EXPORT_ALIAS(aio_read64, aio_read);
EXPORT_ALIAS(aio_write64, aio_write);
EXPORT_ALIAS(aio_fsync64, aio_fsync);
EXPORT_ALIAS(lio_listio64, lio_listio);
