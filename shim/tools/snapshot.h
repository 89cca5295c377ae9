/* Runs the library's own dg_inspect_ on a stopped process or a core, for gdb. */
#ifndef DANGLE_TOOLS_SNAPSHOT_H
#define DANGLE_TOOLS_SNAPSHOT_H

#define SNAPSHOT_FLAG "--run-in-snapshot-1"

/* Writes one byte. Then, until standard input ends, reads a function's address and a question, and
 * writes pairs of words: (a page's address, 0), which gdb answers with that page, or (0, a length)
 * and the answer. */
_Noreturn void snapshot_serve(void);

#endif
