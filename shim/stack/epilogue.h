/* Finds a frame's shape without unwind data, by following its code until it returns. */
#ifndef DANGLE_STACK_EPILOGUE_H
#define DANGLE_STACK_EPILOGUE_H

#include "arch/cpu.h"
#include "base/memory.h"

/* The caller's frame, in terms of the marks in start. Stays within `code`. False if no way to a
 * return was found. Callers must hold a lock. */
bool epilogue_follow(struct range code, struct dry_run start, bool follows_call,
                     struct frame *caller);

/* Whether the function at pc, in which no return was found, looks as if it keeps a frame pointer.
 */
bool epilogue_code_keeps_frame_pointer(struct range code, uintptr_t pc);

/* Whether the instructions on both sides of pc can be read. Start with an empty window. */
bool epilogue_can_read(struct range *window, uintptr_t pc);

#endif
