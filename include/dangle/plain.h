/* Checks on plain malloc pointers. See dg_ref_of(3) and dg_describe(3). */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

/* A pointer with its block's (b, counter). Key 0 means that it is not ours, and always passes. */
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

/* Lists the reachable pointers to freed blocks, and returns how many there are. */
size_t dg_dangling_check(void);

void *dg_ref_check_(dg_ref r, DG_SITE_PARAMETERS_);
void *dg_check_(const volatile void *p, DG_SITE_PARAMETERS_) DG_UNREAD_;

/* As dg_table_, for the keys. */
extern const uint64_t *dg_guards_;

/* False if dg_ref_check_ must decide. The load is atomic because compilers assume that free changes
 * no other memory. */
DG_INLINE_ bool dg_key_holds_(uint64_t key)
{
    uint64_t sum;
    uint64_t entry = __atomic_load_n(&dg_guards_[(uint32_t)key], __ATOMIC_RELAXED);
    return __builtin_add_overflow(key, entry, &sum) || key == 0;
}

DG_INLINE_ void *dg_ref_use_(dg_ref r, DG_SITE_PARAMETERS_)
{
    if (__builtin_expect(dg_key_holds_(r.key), 1))
        return r.address;
    return dg_ref_check_(r, expression, file, line);
}

DG_INLINE_ dg_ref dg_ref_unchecked_(const volatile void *p)
{
    dg_ref r = {(void *)(uintptr_t)p, 0};
    return r;
}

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
#define DG_DEREF(r) ((__typeof__((r).target_))(r).any.address)
#define DG_REF_OF_(p) dg_ref_unchecked_(p)
#else
#define DG_DEREF(r) ((__typeof__((r).target_))dg_ref_use_((r).any, DG_SITE_("DG_DEREF(" #r ")")))
#define DG_REF_OF_(p) dg_ref_of(p)
#define DG_REF(T, r) ((T *)dg_ref_use_((r), DG_SITE_("DG_REF(" #T ", " #r ")")))
#define DG_CHECK(p) ((DG_POINTER_TYPE_(p))dg_check_((p), DG_SITE_("DG_CHECK(" #p ")")))
#endif

/* Declares R, a type of dg_ref that only points to T. Its member any is the plain one. */
#define DG_REF_TYPE(R, T)                                                                          \
    typedef union R {                                                                              \
        dg_ref any;                                                                                \
        T *target_;                                                                                \
    } R

/* The comparison is only compiled, so that a pointer to another type is an error or a warning. */
#define DG_REF_OF(R, p) DG_WORD_(R, ((void)sizeof(((R *)0)->target_ == (p)), DG_REF_OF_(p)))
/* NOLINTEND(bugprone-macro-parentheses) */

/* Unchecked, these two need no library, but still ask it if it is there. */
#ifdef DG_UNCHECKED
extern __typeof__(dg_ref_of) dg_ref_of __attribute__((__weak__));
extern __typeof__(dg_ref_alive) dg_ref_alive __attribute__((__weak__));

DG_INLINE_ dg_ref dg_ref_of_if_there_(const volatile void *p)
{
    __typeof__(dg_ref_of) *ask;
    DG_FIND_WEAK_(ask, dg_ref_of);
    return ask ? ask(p) : dg_ref_unchecked_(p);
}

DG_INLINE_ bool dg_ref_alive_if_there_(dg_ref r)
{
    __typeof__(dg_ref_alive) *ask;
    DG_FIND_WEAK_(ask, dg_ref_alive);
    return !ask || ask(r);
}

#define dg_ref_of(...) dg_ref_of_if_there_(__VA_ARGS__)
#define dg_ref_alive(...) dg_ref_alive_if_there_(__VA_ARGS__)
#endif
