/* An error about a handle: found under a lock, and raised once that is released. */
#ifndef DANGLE_API_HANDLE_FAULT_H
#define DANGLE_API_HANDLE_FAULT_H

#include "api/handle/origin.h"

#include <dangle.h>

#define DETAIL_CAPACITY 320

/* Only found needs a value to begin with. */
struct api_fault {
    bool found;
    dg_handle handle;
    struct error error;
    char detail[DETAIL_CAPACITY];
};

dg_state fault_classify(dg_handle h);

/* These add what is known of h and its block, and so take the table lock. */
void fault_set_bare(struct api_fault *fault, enum error_kind kind, dg_handle h);
void fault_set_forged(struct api_fault *fault, enum error_kind kind, dg_handle h);
void fault_set(struct api_fault *fault, enum error_kind kind, dg_handle h, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Adds the same of h, which has a block, without the lock. */
void fault_describe_block(dg_handle h, struct error *error);

/* For a use of h, which has no block. */
void fault_set_stale(struct api_fault *fault, dg_handle h);

/* Adds where it happened. */
void fault_complete(struct api_fault *fault, const struct origin *origin);

/* Completes and raises it. Does nothing unless a fault was found. Hold no lock. */
void fault_raise(struct api_fault *fault, const struct origin *origin);

/* The same for an access of size bytes, which then gets scratch memory. */
void *fault_raise_for_access(struct api_fault *fault, size_t size, const struct origin *origin);

#endif
