/* What a process tells dangle-report of its pointers, so that it can name those that dangle.
 * Private to one release.
 *
 * It runs "dangle-report HOLDERS_FLAG PID" and sends a series of items. The answer is a series of
 * terminated strings, with numbers in hexadecimal and "" for what is not known: the block's type,
 * its field and a note; then for each holder, the likely culprit first: path, type, where, the
 * allocation stack of its block, its address, its value, count, and HOLDER_ flags.
 * If the items have a GRAPH_LEAK, the answer is only the type of each. */
#ifndef DANGLE_REPORT_HEAP_GRAPH_H
#define DANGLE_REPORT_HEAP_GRAPH_H

#include "arch/cpu.h"

#define HOLDERS_FLAG "--name-holders-1"

enum graph_item_kind {
    GRAPH_WORD,    /* at address is value; a live handle is given as its block's address */
    GRAPH_TARGET,  /* a word of this value is sought; id is the same for those freed alike */
    GRAPH_BLOCK,   /* address, size, value: its first word, id: its allocation stack */
    GRAPH_SUBJECT, /* the report's block, likewise; value is the address that was used, or 0 */
    GRAPH_LEAK,    /* size and id, as for a block */
    GRAPH_THREAD,  /* address: its thread pointer, id: GRAPH_ flags; then struct registers */
    GRAPH_MODULE,  /* address to value, id: GRAPH_ flags; then the bias, build id and path */
    GRAPH_LINE /* address: a pc; id: its allocation stack, or 0 for the access; then its source */
};

enum {
    GRAPH_INTERRUPTED = 1, /* its pc is no return address */
    GRAPH_TLS_BELOW = 2,   /* thread-locals lie below the thread pointer */
    GRAPH_RUNTIME = 4,     /* ours or the C library's, whose variables are not the program's */
    GRAPH_PROGRAM = 8
};

/* The last three kinds are followed by size bytes, padded to a whole number of items. */
struct graph_item {
    uint32_t kind, id;
    uint64_t address, value, size;
};

static inline uint64_t graph_item_length(const struct graph_item *item)
{
    return 1 + (item->kind >= GRAPH_THREAD ? (item->size + sizeof *item - 1) / sizeof *item : 0);
}

enum {
    HOLDER_USED = 1,
    HOLDER_GUESS = 2,
    HOLDER_NAMELESS = 4 /* a global without a symbol */
};

#endif
