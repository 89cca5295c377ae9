/* The handle benchmark: what its parts share. */
#ifndef DANGLE_BENCH_HANDLES_H
#define DANGLE_BENCH_HANDLES_H

#include <dangle.h>

#define MILLION ((size_t)1000000)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Does a fixed amount of work, and returns a checksum. */
typedef long workload(void);

/* Times the two in turn, keeps the best run of each, and prints a row: nanoseconds for each of the
 * operations, and their ratio. Ends the program if their checksums differ. */
void compare(const char *title, size_t operations, workload *baseline, workload *subject);

/* Nanoseconds for each of the operations, in the best run. */
double measure(size_t operations, workload *subject);
double nanoseconds(void);

void print_heading(const char *title, const char *baseline, const char *subject);
void print_row(const char *title, double baseline, double subject);

/* The result lasts until the next call. */
const char *title_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* These end the program if there is no memory. */
void *must_have(void *memory);
dg_handle must_live(dg_handle h);

void bench_access(void);
void bench_allocation(void);
void bench_zones(void);

#endif
