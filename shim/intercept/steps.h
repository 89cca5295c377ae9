/* The steps of init.c that belong to files with no header of their own. */
#ifndef DANGLE_INTERCEPT_STEPS_H
#define DANGLE_INTERCEPT_STEPS_H

#include <stdbool.h>

void diversion_start(void);
void exit_start(void);
void extensions_take_over(void);
void operators_start(void);

/* The checks that are made as the program ends. */
void exit_check_heap(void);

#endif
