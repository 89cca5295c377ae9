/* C++'s operators new and delete, under their mangled names. We do not link to a C++ runtime:
 * what needs one is passed to whichever the program has loaded. */
#include "base/notice.h"
#include "elf/lookup.h"
#include "heap/heap.h"
#include "intercept/entry.h"
#include "intercept/export.h"
#include "intercept/steps.h"

#include <stdlib.h>

typedef const struct nothrow_tag *nothrow;

enum provider {
    PROVIDER_UNKNOWN,
    PROVIDER_US,
    PROVIDER_PROGRAM
};
static _Atomic enum provider provider;

/* If the program replaces some operators, the standard makes the others call those. The runtime's
 * own do that, and end in malloc, so then we step aside for all. */
void operators_start(void)
{
    if (provider == PROVIDER_UNKNOWN)
        provider = providers_operators_are_replaced() ? PROVIDER_PROGRAM : PROVIDER_US;
}

static inline bool are_replaced(void)
{
    if (LIKELY(provider == PROVIDER_US))
        return false;
    operators_start();
    return provider == PROVIDER_PROGRAM;
}

static any_function *runtime_function(any_function *_Atomic *cache, const char *name)
{
    if (!*cache)
        *cache = (any_function *)lookup_after_ours(name);
    return *cache;
}

/* Runs the new_handler so that the caller can try again, or throws std::bad_alloc. */
static NOINLINE void make_room_or_throw(void)
{
    any_function *(*get_new_handler)(void) =
        (any_function * (*)(void)) lookup_elsewhere("_ZSt15get_new_handlerv");
    any_function *next = get_new_handler ? get_new_handler() : NULL;
    if (!next)
        next = (any_function *)lookup_elsewhere("_ZSt17__throw_bad_allocv");
    if (!next) {
        warn("operator new is out of memory, and no C++ runtime is loaded to throw bad_alloc");
        abort();
    }
    next();
}

#define ARGUMENTS(...) __VA_ARGS__

#define OPERATOR(type, name, parameters)                                                           \
    static any_function *_Atomic theirs_##name;                                                    \
    EXPORT type name parameters;                                                                   \
    EXPORT type name parameters

#define THEIRS(name) ((__typeof__(name) *)runtime_function(&theirs_##name, #name))

#define NEW(name, call, alignment, parameters, arguments)                                          \
    OPERATOR(void *, name, parameters)                                                             \
    {                                                                                              \
        if (are_replaced() && THEIRS(name))                                                        \
            return THEIRS(name)(ARGUMENTS arguments);                                              \
        void *block = NULL;                                                                        \
        while (!(block = entry_allocate(size, alignment, call)))                                   \
            make_room_or_throw();                                                                  \
        return block;                                                                              \
    }

/* On failure the runtime's own calls our throwing form, and catches what C cannot. */
#define NOTHROW_NEW(name, call, alignment, parameters, arguments)                                  \
    OPERATOR(void *, name, parameters)                                                             \
    {                                                                                              \
        void *block =                                                                              \
            are_replaced() && THEIRS(name) ? NULL : entry_allocate(size, alignment, call);         \
        return block || !THEIRS(name) ? block : THEIRS(name)(ARGUMENTS arguments);                 \
    }

#define DELETE(name, call, size, alignment, parameters, arguments)                                 \
    OPERATOR(void, name, parameters)                                                               \
    {                                                                                              \
        if (are_replaced() && THEIRS(name))                                                        \
            THEIRS(name)(ARGUMENTS arguments);                                                     \
        else                                                                                       \
            entry_free(block, call, size, alignment);                                              \
    }

/* The ten forms for one object, or for an array. */
#define FAMILY(new, delete, new_call, delete_call)                                                 \
    NEW(new##m, new_call, 0, (size_t size), (size))                                                \
    NOTHROW_NEW(new##mRKSt9nothrow_t, new_call, 0, (size_t size, nothrow tag), (size, tag))        \
    NEW(new##mSt11align_val_t, new_call##_ALIGNED, alignment, (size_t size, size_t alignment),     \
        (size, alignment))                                                                         \
    NOTHROW_NEW(new##mSt11align_val_tRKSt9nothrow_t, new_call##_ALIGNED, alignment,                \
                (size_t size, size_t alignment, nothrow tag), (size, alignment, tag))              \
    DELETE(delete##Pv, delete_call, SIZE_UNSTATED, 0, (void *block), (block))                      \
    DELETE(delete##Pvm, delete_call, size, 0, (void *block, size_t size), (block, size))           \
    DELETE(delete##PvRKSt9nothrow_t, delete_call, SIZE_UNSTATED, 0, (void *block, nothrow tag),    \
           (block, tag))                                                                           \
    DELETE(delete##PvSt11align_val_t, delete_call##_ALIGNED, SIZE_UNSTATED, alignment,             \
           (void *block, size_t alignment), (block, alignment))                                    \
    DELETE(delete##PvmSt11align_val_t, delete_call##_ALIGNED, size, alignment,                     \
           (void *block, size_t size, size_t alignment), (block, size, alignment))                 \
    DELETE(delete##PvSt11align_val_tRKSt9nothrow_t, delete_call##_ALIGNED, SIZE_UNSTATED,          \
           alignment, (void *block, size_t alignment, nothrow tag), (block, alignment, tag))

// NOLINTBEGIN(bugprone-reserved-identifier): the ABI's names
FAMILY(_Znw, _Zdl, CALL_NEW, CALL_DELETE)
FAMILY(_Zna, _Zda, CALL_NEW_ARRAY, CALL_DELETE_ARRAY)
// NOLINTEND(bugprone-reserved-identifier)
