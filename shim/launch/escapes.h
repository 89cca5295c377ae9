/* Names the children that will run unchecked. */
#ifndef DANGLE_LAUNCH_ESCAPES_H
#define DANGLE_LAUNCH_ESCAPES_H

#include <stdbool.h>

/* Until this is called, children are not expected to be checked. */
void escapes_watch(void);

/* Call just before any kind of exec. directory and file are as for execveat. Keeps errno, and is
 * safe after vfork, in a signal handler, and with bad pointers. */
void escapes_before_exec(int directory, const char *file, bool search_path,
                         char *const *environment);

#endif
