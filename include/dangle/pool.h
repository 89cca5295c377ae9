/* Annotations for a program's own pools, and for blocks that it keeps on purpose. This header
 * stands alone and needs no library. See DG_POOL_CREATE(3). */
#ifndef DANGLE_POOL_H
#define DANGLE_POOL_H

#include <stddef.h>
#include <stdint.h>

/* pool is any address that stands for the pool. */
#define DG_POOL_CREATE(pool, storage, size) DG_ANNOTATE_(DG_POOL_CREATE_, pool, storage, size)
#define DG_POOL_ALLOC(pool, block, size) DG_ANNOTATE_(DG_POOL_ALLOC_, pool, block, size)
#define DG_POOL_FREE(pool, block) DG_ANNOTATE_(DG_POOL_FREE_, pool, block, 0)
#define DG_POOL_RESET(pool) DG_ANNOTATE_(DG_POOL_RESET_, pool, 0, 0)
#define DG_POOL_DESTROY(pool) DG_ANNOTATE_(DG_POOL_DESTROY_, pool, 0, 0)

/* p points into a block from malloc. */
#define DG_NOT_A_LEAK(p) DG_ANNOTATE_(DG_NOT_A_LEAK_, 0, p, 0)

#define DG_ANNOTATE_(request, pool, address, size)                                                 \
    dg_send_annotation_(request, (uintptr_t)(pool), (uintptr_t)(address), (size_t)(size))

/* Sets variable to a weak function. Without PIC, the linker would settle for good that it is
 * missing.
 */
#if defined __x86_64__ && !defined __PIC__
#define DG_FIND_WEAK_(variable, name)                                                              \
    __asm__(".weak " #name "\n\t"                                                                  \
            "mov {" #name "@GOTPCREL(%%rip), %0|%0, qword ptr [rip + " #name "@GOTPCREL]}"         \
            : "=r"(variable))
#elif defined __aarch64__ && !defined __PIC__
#define DG_FIND_WEAK_(variable, name)                                                              \
    __asm__(".weak " #name "\n\t"                                                                  \
            "adrp %0, :got:" #name "\n\t"                                                          \
            "ldr %0, [%0, :got_lo12:" #name "]"                                                    \
            : "=r"(variable))
#else
#define DG_FIND_WEAK_(variable, name) ((variable) = (name))
#endif

/* Follows a call, which as a tail call would leave its function out of the stack. */
#define DG_NO_TAIL_CALL_() __asm__ __volatile__("")

/* The library ignores a request that it does not know. */
enum dg_request_ {
    DG_POOL_CREATE_,
    DG_POOL_ALLOC_,
    DG_POOL_FREE_,
    DG_POOL_RESET_,
    DG_POOL_DESTROY_,
    DG_NOT_A_LEAK_
};

#ifdef __cplusplus
extern "C" {
#endif

/* Only the preloaded library has it. */
typedef void dg_annotator_(unsigned request, uintptr_t pool, uintptr_t address, size_t size);
extern dg_annotator_ dg_annotate_ __attribute__((__weak__, __visibility__("default")));

#ifdef __cplusplus
}
#endif

static __inline__ __attribute__((__always_inline__, __artificial__, __unused__)) void
dg_send_annotation_(unsigned request, uintptr_t pool, uintptr_t address, size_t size)
{
#ifdef DG_UNCHECKED
    (void)request, (void)pool, (void)address, (void)size;
#else
    dg_annotator_ *annotate;
    DG_FIND_WEAK_(annotate, dg_annotate_);
    if (__builtin_expect(!!annotate, 0)) {
        annotate(request, pool, address, size);
        DG_NO_TAIL_CALL_();
    }
#endif
}

#endif
