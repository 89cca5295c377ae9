/* The memory that may hold the program's pointers: all that it has written, less the heap, our own
 * data and the dead parts of stacks. Needs every heap lock, stopped threads and an open reader. */
#ifndef DANGLE_SCAN_ROOTS_H
#define DANGLE_SCAN_ROOTS_H

#include "arch/interrupted.h"
#include "scan/reader.h"

/* Where the program called us. All that lies deeper in the stack is ours, or dead. */
struct entry_point {
    struct preserved registers;
    struct frame frame;
};

/* Must be the first statement of its function. */
#define NOTE_ENTRY_POINT(point)                                                                    \
    (cpu_save_preserved(&(point)->registers), (point)->frame = CALLER_FRAME())

/* The stack pointer from which main is called. */
void roots_note_main(uintptr_t sp);

/* The return address of the functions that makecontext starts. */
void roots_note_coroutine_end(uintptr_t address);

/* Leaves out memory that is the caller's own, or that it will read by itself. */
void roots_exclude(struct range range);

/* Works out what else is dead. False without the memory to. Call roots_release either way. */
bool roots_prepare(const struct entry_point *caller);
void roots_release(void);

/* False if they cannot all be found. */
bool roots_visit(const struct entry_point *caller, word_visitor *visit);

/* The words of a block, less the dead part if it is a stack. */
void roots_visit_live_part(struct range range, word_visitor *visit);

/* The words through which glibc keeps the thread-local storage of ended threads. */
void roots_visit_ended_threads(word_visitor *visit);

#endif
