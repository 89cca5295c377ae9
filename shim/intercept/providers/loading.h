/* What is done as libraries come and go. */
#ifndef DANGLE_INTERCEPT_PROVIDERS_LOADING_H
#define DANGLE_INTERCEPT_PROVIDERS_LOADING_H

#include <stdbool.h>

void loading_start(void);

/* Call when the loader has mapped a library, before it binds any of its symbols. */
void loading_look_at_newest(void);

/* Call for the loader's other allocations: it makes no such call for a library that has no versions
 * of symbols, and client requests have to be found there too. */
void loading_look_at_unversioned(void);

/* Whether our definition of name stays in front even if another library has one. */
bool loading_must_keep(const char *name);

#endif
