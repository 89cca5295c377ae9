/* Reads the process's memory without faulting, whatever the program has done to its pages. One
 * user at a time. */
#ifndef DANGLE_SCAN_READER_H
#define DANGLE_SCAN_READER_H

#include "base/maps.h"

typedef void word_visitor(const uintptr_t *words, size_t count);
typedef void range_visitor(struct range range);

void reader_open(void);

/* False if some page that holds data could not be read. */
bool reader_close(void);

/* Visits the aligned words of the range, also in pages that the program has made inaccessible. */
void reader_visit_words(struct range range, word_visitor *visit);

/* Visits each page that the process may have written to. The rest cannot point to the heap. */
void reader_visit_written(const struct mapping *mapping, range_visitor *visit);

#endif
