/* The program's own answer to a failed check. See dg_on_error(3). */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

/* What does not apply, or is not known, is zero. Later versions may add members at the end. */
typedef struct dg_error {
    const char *kind; /* as in a report: "stale-handle" */
    const char *detail;
    const char *expression, *file;
    unsigned line;
    dg_handle handle;
    uint32_t counter, guard_counter;
    const void *address; /* of the block */
    size_t size;
} dg_error;

typedef enum dg_action {
    DG_REPORT,  /* as if there were no callback */
    DG_CONTINUE /* say nothing and go on */
} dg_action;

typedef dg_action dg_error_callback(const dg_error *error, void *context);

/* NULL removes the callback. */
void dg_on_error(dg_error_callback *callback, void *context);
