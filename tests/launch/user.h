/* Commands as a user types them, with an installed Dangle in a prefix of its own. */
#ifndef DANGLE_TESTS_LAUNCH_USER_H
#define DANGLE_TESTS_LAUNCH_USER_H

#include "support/reports.h"

#define INSTALLED PROGRAM("launch/installed")

/* Runs a script in the scratch directory, with its standard error and output kept apart. */
struct outcome as_user(const char *script);

/* The same, for a step that must succeed. */
void prepare(const char *script);

/* Skips the test unless the command succeeds. */
void need(const char *command);

#endif
