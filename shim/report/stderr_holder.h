/* Keeps standard error within our reach while the program exits. Many programs close it in an
 * atexit handler, before leaks and counts are written. A copy in the program's descriptor table
 * would be in its way, so a hidden process holds one and writes on request. Hold the report lock.
 */
#ifndef DANGLE_REPORT_STDERR_HOLDER_H
#define DANGLE_REPORT_STDERR_HOLDER_H

#include "base/util.h"

/* Call at start-up. Only the standard error of that moment is ever kept: the program may wait for
 * the end of a pipe that it made itself. */
void stderr_holder_note_stderr(void);

void stderr_holder_start(void);
void stderr_holder_stop(void);

/* In a forked child, which has no keeper. */
void stderr_holder_forget(void);

/* False if there is no keeper or the write failed. */
bool stderr_holder_write(const char *bytes, size_t length);

#endif
