/* Assumed: as a library is unloaded it calls __cxa_finalize with its __dso_handle, and that hidden
 * variable is a word of its data that holds its own address. Registering for other such words does
 * no harm. exit runs the latest registration first, but finalizes libraries before it comes to
 * those made ahead of main; only a destructor of the main thread is earlier than that.
 *
 * If not: handles into an unloaded library are not killed. */
#ifndef DANGLE_QUIRKS_DSO_HANDLE_H
#define DANGLE_QUIRKS_DSO_HANDLE_H

#include "elf/loaded.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the C++ ABI's names
#pragma GCC visibility push(default)
int __cxa_atexit(void (*action)(void *), void *argument, void *module);
int __cxa_thread_atexit_impl(void (*action)(void *), void *argument, void *in_module);
void __cxa_finalize(void *module);
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier)

/* Yields the words that may be the module's handle, from NULL until NULL. */
void *dso_handle_after(const struct loaded *module, const void *previous);

#endif
