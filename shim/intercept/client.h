/* What dangle-valgrind follows of the program beyond its heap: the doors of the folder memcheck.
 * Under dangle they do nothing. */
#ifndef DANGLE_INTERCEPT_CLIENT_H
#define DANGLE_INTERCEPT_CLIENT_H

#include "base/fork_steps.h"
#include "elf/dynamic.h"

/* Set by client_start. */
extern HIDDEN bool client_is_followed;

/* Diverts the client requests of the modules that are loaded. Call it before their constructors,
 * and again after, since the environment cannot always be read so early. */
void client_start(void);

/* The same for a library that has just been mapped. */
void client_add_module(const struct dynamic *module);

/* Returns a new block, with no copy of its address left in a register or just below the stack
 * pointer. A search that the program asks for would take that for a pointer. */
void *client_hand_over(void *block);

extern const struct fork_hooks mempools_fork;

/* For --track-fds. Call the first once the sink has started, and the last as the program ends. */
void open_files_start(void);
void open_files_note_call(const char *name, const uintptr_t *arguments, uintptr_t result);
void open_files_note(const char *name, int fd);
void open_files_report(void);

#endif
