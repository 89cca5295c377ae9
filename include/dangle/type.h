/* Run-time types. See DG_TYPE(3). */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

/* Runs instead of the store when a reference to a block of its type is assigned or replaced. */
typedef void dg_assign_procedure(dg_handle *place, dg_handle value);

/* Gives the zone one for those of its blocks whose type has none. NULL removes it. */
bool dg_zone_on_assign(dg_zone zone, dg_assign_procedure *procedure);

/* NULL if h is dead or its block has no type. */
const char *dg_type_name(dg_handle h);

/* The handle field of h's block that follows after, or its first if that is NULL. NULL after the
 * last. */
dg_handle *dg_next_reference(dg_handle h, const dg_handle *after);

/* NOLINTBEGIN(bugprone-macro-parentheses,bugprone-sizeof-expression): types, members, pointers */

/* Describes the struct that the typed handle H refers to, by its leaf fields. */
#define DG_TYPE(H, ...) DG_TYPE_WITH_ASSIGN(H, NULL, __VA_ARGS__)
#define DG_TYPE_WITH_ASSIGN(H, procedure, ...)                                                     \
    static __inline__ __attribute__((__unused__)) struct dg_type_ *H##_dg_type_(void)              \
    {                                                                                              \
        typedef DG_TARGET_(H) dg_self_;                                                            \
        static const struct dg_field_ dg_fields_[] = {__VA_ARGS__};                                \
        static struct dg_type_ dg_descriptor_ = {DG_NO_TAG_,                                       \
                                                 H##_dg_name_,                                     \
                                                 sizeof(dg_self_),                                 \
                                                 __alignof__(dg_self_),                            \
                                                 procedure,                                        \
                                                 dg_fields_,                                       \
                                                 sizeof dg_fields_ / sizeof dg_fields_[0]};        \
        return &dg_descriptor_;                                                                    \
    }                                                                                              \
    struct dg_type_

#define DG_FIELD(member) DG_LEAVES_(member, member, DG_SCALAR_CLASS_(member))
#define DG_ARRAY_FIELD(member) DG_LEAVES_(member, member[0], DG_SCALAR_CLASS_(member[0]))
#define DG_HANDLE_FIELD(member) DG_LEAVES_(member, member.bits, DG_HANDLE_CLASS_)
#define DG_HANDLE_ARRAY_FIELD(member) DG_LEAVES_(member, member[0].bits, DG_HANDLE_CLASS_)

/* A block that knows its type. Its handle fields start as none. */
#define DG_MAKE(H, zone) DG_MAKE_ARRAY(H, zone, 1)
#define DG_MAKE_ARRAY(H, zone, count) DG_CAST(H, dg_make_((zone), H##_dg_type_(), (count)))

#define DG_EACH_REFERENCE(h, place)                                                                \
    for (dg_handle *place = dg_next_reference((h), DG_NULL_); place;                               \
         place = dg_next_reference((h), place))

/* Declares h, of the type H, as each member that DG_AS takes for one. */
#define DG_EACH_OF(H, h)                                                                           \
    for (H h = DG_CAST(H, dg_next_of_(H##_dg_type_(), DG_NONE)); h.bits;                           \
         h.bits = dg_next_of_(H##_dg_type_(), h.any).bits)

/* dg_kill, which also checks the block's type as DG_AS does. */
#ifdef DG_UNCHECKED
#define DG_KILL_AS(H, h) dg_kill(h)
#else
#define DG_KILL_AS(H, h) dg_kill_as_(h, H##_dg_type_(), DG_SITE_("DG_KILL_AS(" #H ", " #h ")"))
#endif

/* DG_PTR for the struct of H, which also checks that the block is one, or starts with one. h is a
 * plain handle. */
#ifdef DG_UNCHECKED
#define DG_AS(H, h) ((DG_TARGET_(H) *)dg_unchecked_(h, 0))
#else
#define DG_AS(H, h) ((DG_TARGET_(H) *)dg_as_(h, H##_dg_type_(), DG_SITE_("DG_AS(" #H ", " #h ")")))
#endif

#define DG_MEMBER_(member) (((dg_self_ *)0)->member)
#define DG_LEAVES_(member, leaf, type_class)                                                       \
    {                                                                                              \
        offsetof(dg_self_, member), sizeof(DG_MEMBER_(member)), sizeof(DG_MEMBER_(leaf)),          \
            type_class                                                                             \
    }

/* Compiles only for a scalar, so that no handle can hide from the collector in a DG_FIELD. */
#define DG_SCALAR_CLASS_(leaf)                                                                     \
    (__builtin_classify_type(DG_MEMBER_(leaf)) + 0 * (int)sizeof(DG_MEMBER_(leaf) ? 1 : 0))

/* NOLINTEND(bugprone-macro-parentheses,bugprone-sizeof-expression) */

#define DG_HANDLE_CLASS_ (-2)
#define DG_NO_TAG_ 0xffff

struct dg_field_ {
    size_t offset, size, leaf_size;
    int type_class;
};

struct dg_type_ {
    uint16_t tag; /* that its blocks' handles have in bits 32 to 47, once it has been used */
    const char *name;
    size_t size, alignment;
    dg_assign_procedure *assign;
    const struct dg_field_ *fields;
    size_t field_count;
};

dg_handle dg_make_(dg_zone zone, struct dg_type_ *type, size_t count);
dg_handle dg_next_of_(struct dg_type_ *type, dg_handle h);
bool dg_kill_as_(dg_handle h, struct dg_type_ *type, DG_SITE_PARAMETERS_);
void *dg_as_other_(dg_handle h, struct dg_type_ *type, DG_SITE_PARAMETERS_);

DG_INLINE_ void *dg_as_(dg_handle h, struct dg_type_ *type, DG_SITE_PARAMETERS_)
{
    bool same = (uint16_t)(h.bits >> 32) == __atomic_load_n(&type->tag, __ATOMIC_RELAXED);
    if (__builtin_expect(same, 1))
        return dg_ptr_(h, expression, file, line);
    return dg_as_other_(h, type, expression, file, line);
}
