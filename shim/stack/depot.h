/* Stores each distinct stack once. */
#ifndef DANGLE_STACK_DEPOT_H
#define DANGLE_STACK_DEPOT_H

#include "base/fork_steps.h"
#include "stack/site.h"

/* STACK_NONE, after one warning, if the depot is full. */
stack_id depot_intern(const site_id *sites, size_t depth);

extern const struct fork_hooks depot_fork;

#endif
