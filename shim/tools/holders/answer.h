/* The other end of report/heap_graph.h. */
#ifndef DANGLE_TOOLS_HOLDERS_ANSWER_H
#define DANGLE_TOOLS_HOLDERS_ANSWER_H

_Noreturn void holders_answer(const char *pid);

#endif
