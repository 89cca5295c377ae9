/* The standard error that dangle was started with: where a person is most likely to be looking. */
#ifndef DANGLE_REPORT_FIRST_STDERR_H
#define DANGLE_REPORT_FIRST_STDERR_H

#include "report/output_file.h"

/* "PID:DEVICE:INODE:MODE:NAME", in decimal. */
#define FIRST_STDERR_VARIABLE "DANGLE_STDERR"

/* Without the launcher, it is the one that this process started with. */
const struct output_file *first_stderr(void);

#endif
