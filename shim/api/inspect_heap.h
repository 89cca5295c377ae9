/* The questions of gdb that concern malloc blocks. */
#ifndef DANGLE_API_INSPECT_HEAP_H
#define DANGLE_API_INSPECT_HEAP_H

#include "api/debugger/question.h"
#include "base/text.h"

void inspect_heap(const struct question *question, struct text *json);

#endif
