/* The names of this process's frames, each asked for once. Hold the report lock. */
#ifndef DANGLE_REPORT_FRAME_NAMES_H
#define DANGLE_REPORT_FRAME_NAMES_H

#include "report/record.h"

/* Adds the event's frames to those that are named next, unless they have been already. */
void frame_names_want(const struct event *event);

/* Starts at most one process, for all the frames that are wanted. */
void frame_names_ask(void);

/* Call it before any frame is named. They take longer to find. */
void frame_names_add_linker_names(void);

/* The tail calls that the frame led to, then its own symbols. NULL if it has not been named. */
const struct symbol *frame_names_at(const struct event *event, size_t index);

#endif
