/* The names of this process's frames, each asked for once. Hold the report lock. */
#ifndef DANGLE_REPORT_FRAME_NAMES_H
#define DANGLE_REPORT_FRAME_NAMES_H

#include "report/record.h"

/* Starts at most one process, for all the frames that have not been named yet. */
void frame_names_prepare(const stack_id *stacks, size_t count);

/* Call it before any frame is named. They take longer to find. */
void frame_names_add_linker_names(void);

/* NULL if the frame was not prepared or has no name. */
const struct symbol *frame_names_of(struct stack_frame frame);

#endif
