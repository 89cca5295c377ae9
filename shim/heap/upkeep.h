/* Work on the whole heap, for heap.c. Other folders have the rest of it in heap.h. */
#ifndef DANGLE_HEAP_UPKEEP_H
#define DANGLE_HEAP_UPKEEP_H

#include <stdbool.h>

/* From inside the heap, which it leaves for a while. */
void upkeep_close_filled_window(void);

/* When an allocation has failed under mlockall: unlocks what the program did not ask to have
 * locked. Returns whether to try again. */
bool upkeep_make_room(void);

#endif
