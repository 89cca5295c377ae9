/* What <dangle.hpp> calls. Nothing here is for programs. */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

typedef void dg_destructor_(void *block, size_t size);

enum {
    DG_SHARED_ = 1,     /* it starts with a count of 1 */
    DG_RELOCATABLE_ = 2 /* compaction may move it */
};

/* The address is NULL on failure. */
struct dg_object_ {
    dg_handle h;
    void *address;
};

/* Where an argument of the constructor is, or what it points to. The library corrects the address
 * of the former if its block moves. */
struct dg_argument_ {
    uintptr_t address;
    size_t offset;
    dg_handle block;
    bool is_pointer, is_held;
};

/* Call ready once the constructor has returned. After new_in, call leave last, whatever happened.
 */
struct dg_object_ dg_object_new_(size_t size, size_t alignment, unsigned how);
struct dg_object_ dg_object_new_in_(dg_zone zone, size_t size, size_t alignment,
                                    struct dg_argument_ *arguments, size_t count);
void dg_object_ready_(dg_handle h, dg_destructor_ *destructor, unsigned how);
void dg_object_leave_(dg_handle h, const struct dg_argument_ *arguments, size_t count);

/* h is never moved. */
void dg_fix_(dg_handle h);

/* Only programs built with an earlier header call it, in place of ready. */
void dg_on_death_(dg_handle h, dg_destructor_ *destructor);

/* The rest also take the handle of a subobject: see <dangle/reference.hpp>. */

/* The code for the offset of a virtual base of an object that was dead already. */
#define DG_UNKNOWN_OFFSET_ 0xffffU

dg_handle dg_whole_(dg_handle h);
dg_handle dg_shift_(dg_handle h, ptrdiff_t distance);
void *dg_subobject_(dg_handle h, DG_SITE_PARAMETERS_);
dg_handle dg_handle_at_(const volatile void *object) DG_UNREAD_;

/* For dg::unique, and for dg::counted. */
void dg_owned_by_(dg_handle h, const dg_handle *owner);
void dg_drop_(dg_handle h);
void dg_share_(dg_handle *place, dg_handle value);
