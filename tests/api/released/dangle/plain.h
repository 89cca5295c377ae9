/* Checks on plain malloc pointers. See dg_ref_of(3) and dg_describe(3). */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

/* A pointer with its block's counter. Key 0 means that it is not ours, and always passes. */
typedef struct dg_ref {
    void *address;
    uint64_t key;
} dg_ref;

/* p may point anywhere into a block. If that is already freed, the reference is dead. */
dg_ref dg_ref_of(const volatile void *p) DG_UNREAD_;
bool dg_ref_alive(dg_ref r);

/* Prints the state and history of any pointer to standard error. */
void dg_describe(const volatile void *p) DG_UNREAD_;

/* Reports the malloc blocks that are unreachable now, and returns how many there are. */
size_t dg_leak_check(void);

void *dg_ref_check_(dg_ref r, DG_SITE_PARAMETERS_);
void *dg_check_(const volatile void *p, DG_SITE_PARAMETERS_) DG_UNREAD_;

/* The type of p as a value, so that an array is a pointer. Never evaluates p. */
#ifdef __cplusplus
#define DG_POINTER_TYPE_(p) __typeof__(false ? (p) : nullptr)
#else
#define DG_POINTER_TYPE_(p) __typeof__(0 ? (p) : 0)
#endif

/* NOLINTBEGIN(bugprone-macro-parentheses): a type cannot have them */
#ifdef DG_UNCHECKED
#define DG_REF(T, r) ((T *)(r).address)
#define DG_CHECK(p) ((DG_POINTER_TYPE_(p))(p))
#else
#define DG_REF(T, r) ((T *)dg_ref_check_((r), DG_SITE_("DG_REF(" #T ", " #r ")")))
#define DG_CHECK(p) ((DG_POINTER_TYPE_(p))dg_check_((p), DG_SITE_("DG_CHECK(" #p ")")))
#endif
/* NOLINTEND(bugprone-macro-parentheses) */
