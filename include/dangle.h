/* Dangle: references that know when they dangle. dangle(3) is the overview.
 *
 * A name that ends in an underscore is for these headers' macros alone. */
#ifndef DANGLE_H
#define DANGLE_H

#include <dangle/pool.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DG_INLINE_ static __inline__ __attribute__((__always_inline__, __artificial__, __unused__))
#define DG_COLD_ __attribute__((__cold__))

/* The last three arguments of a check: its text, and where it was written. */
#define DG_SITE_(text) text, __FILE__, __LINE__
#define DG_SITE_PARAMETERS_ const char *expression, const char *file, unsigned line

/* Tells GCC that passing a pointer to uninitialised memory is no mistake. */
#if __GNUC__ >= 11 && !defined(__clang__)
#define DG_UNREAD_ __attribute__((__access__(__none__, 1)))
#else
#define DG_UNREAD_
#endif

/* A value of the one-word type T. */
#ifdef __cplusplus
extern "C++" template <typename T> using dg_itself_ = T;
#define DG_NULL_ nullptr
#define DG_WORD_(T, word) (dg_itself_<T>{word})
#else
#define DG_NULL_ NULL
#define DG_WORD_(T, word) (__extension__(T){word})
#endif

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* Each part builds on those before it. */
/* clang-format off */
#include <dangle/handle.h>
#include <dangle/error.h>
#include <dangle/plain.h>
#include <dangle/zone.h>
#include <dangle/type.h>
#include <dangle/counted.h>
#include <dangle/object.h>
/* clang-format on */

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
