/* Tells the program and its children which standard error we were started with. */
#ifndef DANGLE_LAUNCH_EXPORT_STDERR_H
#define DANGLE_LAUNCH_EXPORT_STDERR_H

/* Call it in the process that will become the program. */
void export_stderr(void);

#endif
