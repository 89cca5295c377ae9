/* Function names for a process that has changed its root, and so can reach neither dangle-report
 * nor its own files. No descriptor is kept, since that would be a way out of the jail. */
#ifndef DANGLE_REPORT_KEPT_SYMBOLS_H
#define DANGLE_REPORT_KEPT_SYMBOLS_H

#include "report/record.h"

/* Maps the symbol tables of the loaded modules. Call it before the root changes. */
void kept_symbols_take(void);

/* Has only a function, as the linker names it. NULL if not known. Hold the report lock. */
const struct symbol *kept_symbols_find(const struct module *module, uintptr_t pc);

#endif
