/* An owner's destructor kills what it owns, so a chain recurses once for each link. Putting the
 * deep kills off would change the order of destruction. They go on in that order, on a new stack.
 */
#include "api/typed/destructor.h"

#include "base/memory.h"

#define BORROWED_STACK (32 * KIB)
#define SEGMENT_SIZE (16 * MIB)

/* Half of a segment is left for what a destructor does itself. */
#define USED_OF_A_SEGMENT (SEGMENT_SIZE / 2)

struct destruction {
    dg_destructor_ *destructor;
    dg_handle h;
};

/* The lowest that nested destructors may start; 0 outside them. */
static __thread uintptr_t floor_of_stack;

/* For a wide tree whose leaves lie just below that. */
static __thread char *spare_segment;

static void destroy(void *argument)
{
    const struct destruction *job = argument;
    job->destructor((void *)address_of(job->h), size_of(job->h));
}

static NOINLINE void destroy_on_new_stack(struct destruction *job)
{
    char *segment = spare_segment;
    spare_segment = NULL;
    if (!segment && (segment = memory_reserve(SEGMENT_SIZE, PROT_READ | PROT_WRITE)))
        memory_protect((uintptr_t)segment, page_size(), PROT_NONE);
    if (!segment) {
        destroy(job);
        return;
    }
    uintptr_t outer_floor = floor_of_stack;
    floor_of_stack = (uintptr_t)segment + SEGMENT_SIZE - USED_OF_A_SEGMENT;
    cpu_call_on_stack(destroy, job, segment + SEGMENT_SIZE);
    floor_of_stack = outer_floor;
    if (spare_segment)
        memory_unmap((uintptr_t)spare_segment, SEGMENT_SIZE);
    spare_segment = segment;
}

void destructor_run(dg_handle h)
{
    _Atomic(dg_destructor_ *) *slot = &side_of(h)->destructor;
    struct destruction job = {atomic_load_explicit(slot, memory_order_acquire), h};
    if (!job.destructor)
        return;
    atomic_store_explicit(slot, NULL, memory_order_relaxed);
    uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    if (floor_of_stack) {
        if (here < floor_of_stack)
            destroy_on_new_stack(&job);
        else
            destroy(&job);
        return;
    }
    floor_of_stack = here - BORROWED_STACK;
    destroy(&job);
    floor_of_stack = 0;
    if (UNLIKELY(spare_segment)) {
        memory_unmap((uintptr_t)spare_segment, SEGMENT_SIZE);
        spare_segment = NULL;
    }
}

void destructors_forget_library(struct range library)
{
    for (size_t b = 1; b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        if ((state_of(h) & STATE_OBJECT) &&
            range_contains(library, (uintptr_t)side_of(h)->destructor))
            side_of(h)->destructor = NULL;
    }
}
