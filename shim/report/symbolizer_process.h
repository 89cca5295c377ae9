/* Runs the program that names frames, without the reporting program's knowledge. */
#ifndef DANGLE_REPORT_SYMBOLIZER_PROCESS_H
#define DANGLE_REPORT_SYMBOLIZER_PROCESS_H

#include "base/util.h"

/* A buffer that grows, in our own memory. All-zero is empty. */
struct bytes {
    char *start;
    size_t length, capacity;
};

bool bytes_append(struct bytes *bytes, const char *more, size_t length);
void bytes_release(struct bytes *bytes);

/* Sends count questions and collects whatever comes back in time. Warns once if that is not
 * everything, and after a hang does not try again. Hold the report lock. */
void symbolizer_ask(const struct bytes *questions, size_t count, bool with_linker_names,
                    struct bytes *answers);

/* Whether it has not failed to name frames. */
bool symbolizer_is_at_hand(void);

/* Sends the items of report/heap_graph.h. False if no answer came in time. Hold the report lock. */
bool symbolizer_ask_holders(const struct bytes *graph, struct bytes *answer);

#endif
