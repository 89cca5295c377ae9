/* The names of this process's frames, each asked for once. Hold the report lock. */
#ifndef DANGLE_REPORT_SYMBOLS_H
#define DANGLE_REPORT_SYMBOLS_H

#include "report/record.h"

/* Starts at most one process, for all the frames that have not been named yet. */
void symbols_prepare(const stack_id *stacks, size_t count);

/* NULL if the frame was not prepared or has no name. */
const struct symbol *symbols_of(struct stack_frame frame);

#endif
