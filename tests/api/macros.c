/* Uses every macro, as C and as C++. Each must evaluate its arguments once and keep their type, and
 * with DG_UNCHECKED no size may change. */
#include <assert.h>
#include <dangle.h>
#include <stdlib.h>

#ifdef __cplusplus
#include <type_traits>
#define HAS_TYPE(T, value) static_assert(std::is_same_v<decltype(+(value)), T>)
#else
#define HAS_TYPE(T, value) assert(__builtin_types_compatible_p(__typeof__(value), T))
#endif

/* NOLINTBEGIN(bugprone-macro-repeated-side-effects,bugprone-sizeof-expression): under test */
#define ONCE(value) (evaluate(), (value))
#define FIRST evaluate()

enum style {
    PLAIN,
    FANCY
};

DG_HANDLE(item_handle, struct item);
struct item {
    enum style style;
    bool sold;
    char name[8];
    const char *note;
    item_handle next;
    dg_handle parts[2];
};
DG_TYPE(item_handle, DG_FIELD(style), DG_FIELD(sold), DG_ARRAY_FIELD(name), DG_FIELD(note),
        DG_HANDLE_FIELD(next), DG_HANDLE_ARRAY_FIELD(parts));

static int evaluations;

static int evaluate(void)
{
    evaluations++;
    return 0;
}

static void expect_evaluations(int count)
{
    assert(evaluations == count);
    evaluations = 0;
}

static void use_handles(void)
{
    item_handle items = DG_NEW_ARRAY(item_handle, ONCE(2));
    expect_evaluations(1);
    DG_PTR(struct item, ONCE(items.any))->sold = true;
    DG_AT(struct item, ONCE(items.any), ONCE(1)).style = FANCY;
    expect_evaluations(3);
    bool sold = DG_GET(ONCE(items))->sold;
    int style = DG_GET_AT(ONCE(items), ONCE(1)).style;
    expect_evaluations(3);
    assert(sold && style == FANCY);
    DG_AS(item_handle, ONCE(items.any))->next = DG_CAST(item_handle, ONCE(DG_NEW(item_handle).any));
    expect_evaluations(2);

    DG_SCOPED(scoped, (&sold)[FIRST]);
    expect_evaluations(1);
    DG_EACH(h)
    {
        evaluations += h.bits != scoped.bits;
    }
    expect_evaluations(2);

    HAS_TYPE(const int *, DG_PTR(const int, scoped));
    HAS_TYPE(struct undefined *, DG_PTR(struct undefined, scoped));
    HAS_TYPE(struct item *, DG_GET(items));
    HAS_TYPE(struct item *, DG_AS(item_handle, scoped));
    HAS_TYPE(long *, &DG_AT(long, scoped, 0));
}

static void use_references(void)
{
    static item_handle roots[1];
    dg_zone zone = dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT);
    DG_LOCAL(item_handle, local);
    DG_ROOT(roots[FIRST]);
    DG_ASSIGN(roots[FIRST], DG_MAKE_ARRAY(item_handle, ONCE(zone), ONCE(2)));
    expect_evaluations(4);
    DG_ASSIGN(local, DG_TAKE(roots[FIRST]));
    DG_ASSIGN(DG_GET(local)->parts[0], DG_MAKE(item_handle, ONCE(zone)).any);
    DG_CLEAR(DG_GET(local)->parts[FIRST]);
    expect_evaluations(3);
    assert(dg_reference_count(local.any) == 1);
}

static void use_pointers(void)
{
    char array[2] = "";
    int *number = (int *)malloc(sizeof *number);
    const volatile void *opaque = number;
    *DG_REF(int, dg_ref_of(ONCE(number))) = 1;
    *DG_CHECK(ONCE(number)) += 1;
    expect_evaluations(2);
    HAS_TYPE(char *, DG_CHECK(array));
    HAS_TYPE(const volatile void *, DG_CHECK(opaque));
    HAS_TYPE(const int *, DG_REF(const int, dg_ref_of(opaque)));
    assert(DG_CHECK(opaque) == number && DG_CHECK(array) == array);
    // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): it misses the alias
    assert(*number == 2);
    free(number);
}

int main(void)
{
    // NOLINTNEXTLINE(misc-static-assert): C99 has none
    assert(sizeof(item_handle) == 8 && sizeof(dg_ref) == 16 && sizeof(struct item) == 48);
    use_handles();
    use_references();
    use_pointers();
    return 0;
}
/* NOLINTEND(bugprone-macro-repeated-side-effects,bugprone-sizeof-expression) */
