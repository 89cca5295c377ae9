/* This process's options, read once from its environment. */
#ifndef DANGLE_BASE_SETTINGS_H
#define DANGLE_BASE_SETTINGS_H

#include "base/options.h"

#include <stdatomic.h>

/* The exit status when the options cannot be used. */
#define EXIT_BAD_USAGE 2

extern struct options settings_in_force;
extern atomic_bool settings_loaded;
void settings_load(void);

/* Paths are absolute. A bad option ends the process with a message. */
static inline const struct options *settings(void)
{
    if (UNLIKELY(!atomic_load_explicit(&settings_loaded, memory_order_acquire)))
        settings_load();
    return &settings_in_force;
}

/* Like getenv, but works before libc has started. NULL in a setuid program. */
const char *settings_getenv(const char *name);

#endif
