#include "api/typed/assign.h"

#include "api/handle/failure.h"
#include "api/handle/pin.h"
#include "api/handle/subobject.h"
#include "api/handle/unload.h"
#include "api/typed/field.h"
#include "api/typed/loss.h"
#include "api/typed/procedure.h"
#include "api/typed/root_set.h"
#include "api/typed/share.h"
#include "api/zone/zone.h"

atomic_bool assign_has_added_roots;

static bool is_inside(const struct zone *inner, const struct zone *outer)
{
    if (inner->depth <= outer->depth)
        return false;
    while (inner->depth > outer->depth)
        inner = inner->parent;
    return inner == outer;
}

/* Whether an isolated zone is around one of the two, or is that one, and neither is in the other.
 */
static bool are_kept_apart(const struct zone *a, const struct zone *b)
{
    unsigned flags = 0;
    bool a_climbed = false;
    bool b_climbed = false;
    while (a != b) {
        bool a_is_deeper = a->depth >= b->depth;
        const struct zone **deeper = a_is_deeper ? &a : &b;
        *(a_is_deeper ? &a_climbed : &b_climbed) = true;
        flags |= (*deeper)->flags;
        *deeper = (*deeper)->parent;
    }
    return a_climbed && b_climbed && (flags & DG_ISOLATED);
}

static bool is_outlived_local(dg_handle value, const struct zone *zone)
{
    if (tag_of(value) != TAG_SCOPED)
        return false;
    table_lock();
    bool outlived =
        is_live(state_of(value)) && zone->serial <= entry_at(index_of(value))->zones_ahead;
    table_unlock();
    return outlived;
}

/* NULL if a block of the zone may refer to value, which is a member. */
static const char *objection(const struct zone *zone, dg_handle value)
{
    if (is_outlived_local(value, zone))
        return "it is a local variable, and the zone stored into is older";
    if (is_inside(zone_of(value), zone))
        return "its zone is shorter-lived than the zone stored into";
    if (are_kept_apart(zone, zone_of(value)))
        return "its zone and the zone stored into are siblings, and one of them is isolated";
    if ((zone_of(value)->flags & DG_TRACED) && !(zone->flags & DG_TRACED))
        return "it is traced, and the block stored into is not";
    return NULL;
}

static void check(const struct cell *field, bool is_root, dg_handle value, struct api_fault *fault)
{
    const struct zone *zone = field ? zone_entry_at(field->owner)->zone : NULL;
    /* Any thread may kill a block, and so come to clear its fields. */
    if (zone && is_live(state_at(field->owner)))
        zone_check_thread(zone, handle_at(field->owner), fault);
    if (!is_live(state_of(value))) {
        if (fault_classify(value) == DG_STATE_FORGED)
            fault_set_stale(fault, value);
        return;
    }
    zone_check_thread(zone_of(value), value, fault);
    const char *reason = zone ? objection(zone, value) : NULL;
    if (reason)
        fault_set(fault, ERROR_LIFETIME_VIOLATION, value, "%s", reason);
    if (!field && !is_root && !root_set.incomplete && zone_of(value) != &heap_zone)
        fault_set(fault, ERROR_LIFETIME_VIOLATION, value,
                  "the place is neither a root (DG_LOCAL, DG_ROOT, dg_root_add) nor a "
                  "DG_HANDLE_FIELD of a block from DG_MAKE");
}

/* Returns the old value. A program that goes on after a report gets the store that it asked for. */
static dg_handle store(dg_handle *place, dg_handle value, bool spare_old,
                       const struct origin *origin)
{
    struct losses losses = {0};
    struct api_fault fault;
    fault.found = false;
    /* A place in freed memory must trap while no lock is held. */
    dg_handle old = {__atomic_load_n(&place->bits, __ATOMIC_RELAXED)};
    {
        ZONES_LOCKED;
        struct cell *field = field_cell(place);
        struct root *root = field ? NULL : root_find(place);
        if (!field && !root && failure_is_scratch((uintptr_t)place))
            return old;
        check(field, root != NULL, value, &fault);
        old = *place;
        __atomic_store_n(&place->bits, value.bits, __ATOMIC_RELEASE);
        /* With neither, it is a dg::counted that code built for a release is changing. */
        struct cell unlisted = {.held = shares_of(old) ? index_of(old) : 0};
        if (field || root || unlisted.held || shares_of(value)) {
            struct cell *cell = field ? field : root ? &root->cell : &unlisted;
            entry_index held = count_acquire(value, root && root->local);
            count_release(cell, old, spare_old ? NULL : &losses);
            cell->held = held;
        }
    }
    fault_raise(&fault, origin);
    loss_settle(&losses, origin);
    return old;
}

static dg_handle owner_of(const dg_handle *place)
{
    ZONES_LOCKED;
    const struct cell *field = field_cell(place);
    return field ? handle_at(field->owner) : DG_NONE;
}

static void assign(dg_handle *place, dg_handle value, const struct origin *origin)
{
    dg_handle old = {__atomic_load_n(&place->bits, __ATOMIC_RELAXED)};
    dg_assign_procedure *procedure = is_live(state_of(value)) ? procedure_for(value) : NULL;
    if (!procedure)
        procedure = procedure_for(old);
    if (!procedure) {
        store(place, value, false, origin);
        return;
    }
    /* The procedure may allocate, and that must not move the place. */
    dg_handle h = owner_of(place);
    PINNED_UNTIL_SCOPE_ENDS(owner, h, origin);
    procedure(place, value);
}

EXPORT void dg_assign_(dg_handle *place, uint64_t value, DG_SITE_PARAMETERS_)
{
    assign(place, (dg_handle){value}, MACRO_ORIGIN(API_ASSIGN));
}

EXPORT void dg_store(dg_handle *place, dg_handle value)
{
    store(place, value, false, ORIGIN(API_STORE));
}

EXPORT dg_handle dg_take_(dg_handle *place, DG_SITE_PARAMETERS_)
{
    return store(place, DG_NONE, true, MACRO_ORIGIN(API_ASSIGN));
}

/* Returns how often place is registered now. */
static uint32_t enlist(dg_handle *place, bool local, struct api_fault *fault)
{
    ZONES_LOCKED;
    if (!place || field_cell(place)) {
        fault_set(fault, ERROR_LIFETIME_VIOLATION, DG_NONE, "%s cannot be a root",
                  place ? "a handle field of a block" : "a null pointer");
        return 0;
    }
    struct root *root = root_find(place);
    if (!root)
        root = root_create(place);
    if (!root)
        return 0;
    /* A new variable can only find the record of one whose scope was never ended. */
    if (local)
        *root = (struct root){.place = place, .local = true};
    return ++root->cell.registrations;
}

static bool add_root(dg_handle *place, bool local, const struct origin *origin)
{
    struct api_fault fault;
    fault.found = false;
    uint32_t registrations = enlist(place, local, &fault);
    fault_raise(&fault, origin);
    if (registrations == 1 && place->bits) {
        dg_handle value = *place;
        *place = DG_NONE;
        assign(place, value, origin);
    }
    return registrations > 0;
}

void assign_end_root(dg_handle *place, const struct origin *origin)
{
    dg_handle last;
    struct losses losses = {0};
    struct api_fault fault;
    fault.found = false;
    {
        ZONES_LOCKED;
        struct root *root = root_find(place);
        if (root && root->cell.registrations > 1) {
            root->cell.registrations--;
            return;
        }
        last = root ? *root->place : DG_NONE;
        if (!root && shares_in_use && shares_of(*place))
            count_release(&(struct cell){.held = index_of(*place)}, *place, &losses);
        else if (!root && !root_set.incomplete && !shares_in_use)
            fault_set(&fault, ERROR_BAD_FREE, DG_NONE, "%p is not a root", (void *)place);
    }
    if (procedure_for(last))
        assign(place, DG_NONE, origin);
    {
        ZONES_LOCKED;
        struct root *root = root_find(place);
        if (root) {
            count_release(&root->cell, *place, &losses);
            /* A local is past use, unless the compiler made it the function's result too. */
            *place = root->local ? last : DG_NONE;
            root_destroy(root);
        }
    }
    fault_raise(&fault, origin);
    loss_settle(&losses, origin);
}

static void list_counted(dg_handle *place)
{
    ZONES_LOCKED;
    struct root *root = root_find(place) ? NULL : root_create(place);
    if (root)
        root->cell = (struct cell){shares_of(*place) ? index_of(*place) : 0, {1}};
}

static void unlist_counted(dg_handle *place)
{
    ZONES_LOCKED;
    struct root *root = root_find(place);
    if (root && !(state_of(*place) & STATE_ZONED))
        root_destroy(root);
}

void assign_to_counted(dg_handle *place, dg_handle value, const struct origin *origin)
{
    shares_in_use = true;
    unload_watch((uintptr_t)place);
    dg_handle whole = whole_of(value);
    /* Letting go of the old value may free the place, so a copy of it does that afterwards. */
    dg_handle old = *place = whole_of(*place);
    dg_handle keeper = DG_NONE;
    bool is_kept =
        is_live(state_of(old)) && !procedure_for(old) && add_root(&keeper, false, origin);
    if (is_kept)
        store(&keeper, old, false, origin);
    list_counted(place);
    assign(place, whole, origin);
    unlist_counted(place);
    if (place->bits == whole.bits)
        __atomic_store_n(&place->bits, value.bits, __ATOMIC_RELAXED);
    if (is_kept)
        assign_end_root(&keeper, origin);
}

EXPORT void dg_root_add(dg_handle *place)
{
    assign_has_added_roots = true;
    unload_watch((uintptr_t)place);
    add_root(place, false, ORIGIN(API_ROOT_ADD));
}

EXPORT void dg_root_remove(dg_handle *place)
{
    assign_end_root(place ? place : &(dg_handle){0}, ORIGIN(API_ROOT_REMOVE));
}

EXPORT struct dg_root_ dg_root_begin_(dg_handle *place, bool local, DG_SITE_PARAMETERS_)
{
    bool added = add_root(place, local, MACRO_ORIGIN(API_ROOT_ADD));
    return (struct dg_root_){added ? place : NULL, expression, file, line};
}
