/* The memory that may hold the program's pointers: all that it has written, less the heap, our own
 * records and the dead ends of stacks. */
#ifndef DANGLE_LEAK_ROOTS_H
#define DANGLE_LEAK_ROOTS_H

#include "leak/range_list.h"
#include "leak/stop_threads.h"

typedef void root_visitor(struct range words, void *context);

/* Needs every heap lock and a stopped world. False if the roots cannot all be found. */
bool roots_visit(const struct stopped_thread *threads, struct range own_memory, root_visitor *visit,
                 void *context);

#endif
