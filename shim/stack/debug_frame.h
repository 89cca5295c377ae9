/* The .debug_frame section, which is in a module's file but is not loaded with it. */
#ifndef DANGLE_STACK_DEBUG_FRAME_H
#define DANGLE_STACK_DEBUG_FRAME_H

#include "elf/module.h"

/* A copy, read once. Empty if there is none or it is compressed. Callers hold the site lock. */
struct range debug_frame_of(const struct module *module);

#endif
