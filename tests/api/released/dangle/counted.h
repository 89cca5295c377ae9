/* Checked assignment, roots, counting and collection. See DG_ASSIGN(3) and dg_gc(3). */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

/* Makes *place a root, with the reference that it holds. Removing it releases that. */
void dg_root_add(dg_handle *place);
void dg_root_remove(dg_handle *place);

/* DG_ASSIGN without the type's assignment procedure: what such a procedure calls. */
void dg_store(dg_handle *place, dg_handle value);

/* How many counted references h has. */
size_t dg_reference_count(dg_handle h);

/* Both work on the calling thread's zones, and return how many blocks they freed. */
size_t dg_reconcile(void);
size_t dg_gc(void);

/* NOLINTBEGIN(bugprone-macro-parentheses): types and declared names cannot have them */

/* place is a root, or a handle field of a typed block. value comes first, as making it may move
 * the block that place is in. */
#define DG_ASSIGN(place, value)                                                                    \
    do {                                                                                           \
        const __typeof__(place) dg_value_ = (value);                                               \
        dg_assign_(DG_PLACE_(place), dg_value_.bits,                                               \
                   DG_SITE_("DG_ASSIGN(" #place ", " #value ")"));                                 \
    } while (0)

#define DG_CLEAR(place) dg_assign_(DG_PLACE_(place), 0, DG_SITE_("DG_CLEAR(" #place ")"))

/* Empties place and gives its handle, which is not lost even if nothing refers to it now. */
#define DG_TAKE(place)                                                                             \
    DG_CAST(__typeof__(place), dg_take_(DG_PLACE_(place), DG_SITE_("DG_TAKE(" #place ")")))

/* Declares name, of the handle type H, as none and as a root until this scope ends. */
#define DG_LOCAL(H, name)                                                                          \
    H name = {0};                                                                                  \
    DG_UNTIL_SCOPE_ENDS_(__COUNTER__, name, true, "DG_LOCAL(" #H ", " #name ")")

/* Makes an existing variable a root until this scope ends. */
#define DG_ROOT(place) DG_UNTIL_SCOPE_ENDS_(__COUNTER__, place, false, "DG_ROOT(" #place ")")

#define DG_PLACE_(place) ((dg_handle *)(void *)&(place).bits)
#define DG_JOIN_(a, b) a##b
#define DG_UNTIL_SCOPE_ENDS_(number, place, local, text)                                           \
    const struct dg_root_ DG_JOIN_(dg_root_, number)                                               \
        __attribute__((__cleanup__(dg_root_end_), __unused__)) =                                   \
            dg_root_begin_(DG_PLACE_(place), local, DG_SITE_(text))

/* NOLINTEND(bugprone-macro-parentheses) */

struct dg_root_ {
    dg_handle *place;
    const char *expression, *file;
    unsigned line;
};

void dg_assign_(dg_handle *place, uint64_t value, DG_SITE_PARAMETERS_);
dg_handle dg_take_(dg_handle *place, DG_SITE_PARAMETERS_);
struct dg_root_ dg_root_begin_(dg_handle *place, bool local, DG_SITE_PARAMETERS_);
void dg_root_end_(const struct dg_root_ *root);
