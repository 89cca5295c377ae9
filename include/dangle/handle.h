/* Packed (b, counter) handles. See dg_new(3), DG_PTR(3), DG_HANDLE(3) and dg_pin(3). */
#ifndef DANGLE_H
#error "include <dangle.h> instead"
#endif

/* The counter is at the top and b in the low 32 bits. The bits between say what kind of block. */
typedef struct dg_handle {
    uint64_t bits;
} dg_handle;

#define DG_NONE DG_WORD_(dg_handle, 0)

typedef enum dg_state {
    DG_STATE_NONE,
    DG_STATE_LIVE,
    DG_STATE_STALE,
    DG_STATE_FORGED
} dg_state;

/* Zeroed memory. On failure they return none and set errno. */
dg_handle dg_new(size_t size);
dg_handle dg_new_aligned(size_t size, size_t alignment);

/* False, and harmless, if h is already dead. Waits for other threads' pins. */
bool dg_kill(dg_handle h);

/* The same, but it waits for no pin: h is dead at once, and the last unpin frees its block. */
bool dg_retire(dg_handle h);

/* h stays valid, though its block may move. Added bytes are zero. */
bool dg_resize(dg_handle h, size_t size);

/* These are safe for any bit pattern, and take no lock. */
bool dg_member(dg_handle h);
dg_state dg_state_of(dg_handle h);
size_t dg_size(dg_handle h);

/* Whether a and b are the same member, or neither is one. */
bool dg_same(dg_handle a, dg_handle b);

/* The first member after h, which may be none or have died; none after the last. */
dg_handle dg_next(dg_handle h);

/* NULL if h is dead; else its memory stays put until it is unpinned. */
void *dg_pin(dg_handle h);
void dg_unpin(dg_handle h);

/* Moves unpinned blocks together. Returns the bytes given back to the system. */
size_t dg_compact(void);

/* A handle to memory that is not ours. Killing it frees nothing. */
dg_handle dg_static(const volatile void *object, size_t size) DG_UNREAD_;

/* NOLINTBEGIN(bugprone-macro-parentheses): types and declared names cannot have them */

/* The result is valid until the block is killed, resized or moved: see DG_PTR(3). */
#define DG_PTR(T, h) ((T *)DG_ADDRESS_(h, "DG_PTR(" #T ", " #h ")"))

/* Element index of a block of T, as an lvalue. */
#define DG_AT(T, h, index)                                                                         \
    (*(T *)DG_ELEMENT_(h, index, sizeof(T), "DG_AT(" #T ", " #h ", " #index ")"))

/* place = value, with place evaluated last: making the value may kill or move the block. */
#define DG_SET(place, value)                                                                       \
    do {                                                                                           \
        const __typeof__(place) dg_value_ = (value);                                               \
        (place) = dg_value_;                                                                       \
    } while (0)

#define DG_EACH(h) for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h))

/* Declares h, a handle to the local variable object that dies when this scope ends. */
#define DG_SCOPED(h, object)                                                                       \
    const dg_handle h __attribute__((__cleanup__(dg_scope_end_), __unused__)) =                    \
        dg_scope_begin_(&(object), sizeof(object)) DG_WATCH_(__COUNTER__, DG_NULL_, h.bits)

/* Declares H, a type of handle that only refers to T. Its member any is the plain handle. */
#define DG_HANDLE(H, T)                                                                            \
    static const char H##_dg_name_[] __attribute__((__unused__)) = #T;                             \
    typedef union H {                                                                              \
        uint64_t bits;                                                                             \
        dg_handle any;                                                                             \
        T *target_;                                                                                \
    } H

#define DG_TARGET_(H) __typeof__(*((H *)0)->target_)

#define DG_CAST(H, h) DG_WORD_(H, dg_bits_(h))
#define DG_NEW(H) DG_NEW_ARRAY(H, 1)
#define DG_NEW_ARRAY(H, count)                                                                     \
    DG_CAST(H, dg_new_array_((count), sizeof(DG_TARGET_(H)), __alignof__(DG_TARGET_(H))))
#define DG_GET(h) ((__typeof__((h).target_))DG_ADDRESS_((h).any, "DG_GET(" #h ")"))
#define DG_GET_AT(h, index)                                                                        \
    (*(__typeof__((h).target_))DG_ELEMENT_((h).any, index, sizeof(DG_TARGET_(__typeof__(h))),      \
                                           "DG_GET_AT(" #h ", " #index ")"))

#define DG_JOIN_(a, b) a##b
#define DG_WATCH_WORDS_ 8

/* Follows a declaration, and ends that scope if longjmp or pthread_exit leaves it. The array must
 * have a variable length, which a C++20 coroutine does not allow. */
#if defined __cpp_impl_coroutine || defined __cpp_coroutines
#define DG_WATCH_(number, root, scoped)
#else
/* clang-format off */
#define DG_WATCH_(number, root, scoped)                                                            \
    ; _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wvla\"")                   \
    __extension__ uint64_t DG_JOIN_(dg_room_, number)[dg_watch_words_()];                          \
    _Pragma("GCC diagnostic pop")                                                                  \
    void *const DG_JOIN_(dg_watch_, number)                                                        \
        __attribute__((__cleanup__(dg_unwatch_), __unused__)) =                                    \
            dg_watch_(DG_JOIN_(dg_room_, number), root, scoped)
/* clang-format on */
#endif

#ifdef DG_UNCHECKED
#define DG_ADDRESS_(h, text) dg_unchecked_(h, 0)
#define DG_ELEMENT_(h, index, size, text) dg_unchecked_(h, (size_t)(index) * (size))
#else
#define DG_ADDRESS_(h, text) dg_ptr_(h, DG_SITE_(text))
#define DG_ELEMENT_(h, index, size, text) dg_element_(h, (size_t)(index), size, DG_SITE_(text))
#endif

/* NOLINTEND(bugprone-macro-parentheses) */

/* Entry b is the block's address minus its live handle, or 0. Adding a handle to it carries, and
 * gives the address, unless the handle's counter is behind the guard counter. */
extern const uint64_t *dg_table_;

void *dg_ptr_failed_(uint64_t sum, uint64_t b, DG_SITE_PARAMETERS_) DG_COLD_;
void *dg_element_(dg_handle h, size_t index, size_t size, DG_SITE_PARAMETERS_);
dg_handle dg_new_array_(size_t count, size_t size, size_t alignment);
dg_handle dg_scope_begin_(const volatile void *object, size_t size) DG_UNREAD_;
void dg_scope_end_(const dg_handle *h);

struct dg_root_;
void *dg_watch_(void *room, struct dg_root_ *root, uint64_t scoped) DG_UNREAD_;
void dg_unwatch_(void *const *room);

/* Hidden from the optimiser, which would make the array a fixed part of the frame. */
DG_INLINE_ size_t dg_watch_words_(void)
{
    size_t words = DG_WATCH_WORDS_;
    __asm__ __volatile__("" : "+r"(words));
    return words;
}

DG_INLINE_ uint64_t dg_bits_(dg_handle h)
{
    return h.bits;
}

DG_INLINE_ void *dg_unchecked_(dg_handle h, size_t offset)
{
    return (void *)(h.bits + dg_table_[(uint32_t)h.bits] + offset);
}

DG_INLINE_ void *dg_ptr_(dg_handle h, DG_SITE_PARAMETERS_)
{
    uint64_t b = (uint32_t)h.bits;
    uint64_t sum = h.bits;
    bool live;
#if defined __x86_64__ && defined __GCC_ASM_FLAG_OUTPUTS__
    /* With __builtin_add_overflow, GCC insists on laying out the carry as the rare case. */
    __asm__("add {%2, %0|%0, %2}" : "+r"(sum), "=@ccc"(live) : "m"(dg_table_[b]));
#else
    live = __builtin_add_overflow(sum, dg_table_[b], &sum);
#endif
    if (__builtin_expect(live, 1))
        return (void *)sum;
    /* The handle is rebuilt from the sum: keeping a copy would cost a fourth instruction. */
    return dg_ptr_failed_(sum, b, expression, file, line);
}
