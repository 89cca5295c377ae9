/* The JSON that gdb reads. */
#ifndef DANGLE_API_DEBUGGER_ANSWER_H
#define DANGLE_API_DEBUGGER_ANSWER_H

#include "base/text.h"
#include "report/diagnosis.h"

/* Writes ,"KEY":{...}, or nothing if the event is not known. */
void answer_event(struct text *json, const char *key, struct event event);

/* Writes an object for the block that state describes. */
void answer_block(struct text *json, const struct error *state);

#endif
