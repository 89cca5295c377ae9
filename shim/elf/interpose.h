/* Makes our functions take exactly the references that would have reached libc.
 *
 * A preloaded library's names come before those of every other library, which may have a `select`
 * or a `times` of its own, or a wrapper of libc's. So we withdraw each name that another library
 * defines, and the loader binds it as it would without us. libc's own symbols are pointed at our
 * functions, so whatever does reach libc, by any route, still comes to us. */
#ifndef DANGLE_ELF_INTERPOSE_H
#define DANGLE_ELF_INTERPOSE_H

#include "elf/dynamic.h"
#include "elf/lookup.h"

/* Defines a function whose body the loader runs once, while it relocates this library. Call name()
 * from somewhere, so that the linker keeps it: the call itself does nothing. */
#define INTERPOSE_WHILE_RELOCATING(name)                                                           \
    static void name##_body(void);                                                                 \
    static void name##_nothing(void)                                                               \
    {                                                                                              \
    }                                                                                              \
    __attribute__((used)) static any_function *name##_resolver(void)                               \
    {                                                                                              \
        name##_body();                                                                             \
        return name##_nothing;                                                                     \
    }                                                                                              \
    __attribute__((visibility("hidden"), ifunc(#name "_resolver"))) void name(void);               \
    static void name##_body(void)

/* Whether our definition of name is to stay in front of another library's. */
typedef bool name_filter(const char *name);

/* Points libc's symbols at our functions of the same name and version. Call lookup_resolve_all
 * first. False if the table cannot be changed. */
bool interpose_behind_libc_symbols(void);

/* Withdraws our names that the module defines too. Returns whether there were any. */
bool interpose_yield_to(const struct dynamic *ours, const struct dynamic *module,
                        name_filter *must_keep);

/* The same for all modules after ours, whose references the loader has bound already. */
void interpose_yield_to_later_modules(name_filter *must_keep);

/* For a library that does not export the name: sends to replacement all that is bound to glibc's
 * function at original, now or later. */
void interpose_function(const char *name, uintptr_t original, uintptr_t replacement);

#endif
