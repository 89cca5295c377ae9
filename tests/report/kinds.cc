// One error of each kind, named by argv[1]. dangle-report(5) shows the reports.
#include <dangle.h>

#include <cstdlib>
#include <cstring>

// NOLINTBEGIN(clang-analyzer-*): the bugs are the point

struct node;
DG_HANDLE(node_ref, struct node);
struct node {
    node_ref next;
    long value;
};
DG_TYPE(node_ref, DG_HANDLE_FIELD(next), DG_FIELD(value));

struct point {
    double x, y;
};
DG_HANDLE(point_ref, struct point);
DG_TYPE(point_ref, DG_FIELD(x), DG_FIELD(y));

struct shape {
    long sides;
};
struct circle : shape {
    point centre;
};

static volatile long result;

static void use_after_free()
{
    long *list = (long *)malloc(40);
    long *second = list + 1;
    list = (long *)realloc(list, 80);
    result = *second;
}

static void double_free()
{
    char *name = (char *)malloc(24);
    free(name);
    free(name);
}

static void bad_free()
{
    char *line = (char *)malloc(sizeof "key=value");
    strcpy(line, "key=value");
    free(strchr(line, '='));
}

static void overflow()
{
    const char *word = "hello";
    char *copy = (char *)malloc(strlen(word));
    strcpy(copy, word);
    free(copy);
}

static void mismatch()
{
    int *counts = new int[10];
    free(counts);
}

static void wrong_delete()
{
    shape *figure = new circle;
    delete figure;
}

static void stale_handle()
{
    dg_handle h = dg_new(sizeof(long));
    dg_kill(h);
    result = *DG_PTR(long, h);
}

static void after_scope()
{
    dg_handle kept = DG_NONE;
    {
        long total = 0;
        DG_SCOPED(h, total);
        kept = h;
    }
    result = *DG_PTR(long, kept);
}

static void wrong_type()
{
    point_ref p = DG_MAKE(point_ref, DG_HEAP);
    result = DG_AS(node_ref, p.any)->value;
}

static void outlived()
{
    dg_zone request = dg_zone_new(DG_HEAP, 0);
    node_ref cache = DG_MAKE(node_ref, DG_HEAP);
    node_ref item = DG_MAKE(node_ref, request);
    DG_ASSIGN(DG_GET(cache)->next, item);
}

static void bad_allocator()
{
    alignas(16) static char slot[32];
    dg_allocator pool = {};
    pool.allocate = [](void *, size_t, size_t) -> void * { return slot; };
    pool.deallocate = [](void *, void *, size_t) {};
    dg_zone zone = dg_zone_custom(DG_HEAP, 0, &pool);
    dg_new_in(zone, sizeof slot, 0);
    dg_new_in(zone, sizeof slot, 0);
}

static void leak()
{
    for (int i = 0; i < 3; i++)
        result = malloc(100) != nullptr;
}

static void unset_pointer()
{
    long **table = (long **)malloc(2 * sizeof *table);
    result = *table[1];
}

static void overlap()
{
    volatile size_t length = 8;
    char text[] = "  indented";
    memcpy(text, text + 2, length);
    result = text[0] != ' ';
}

static void negative_size()
{
    volatile long length = -4;
    result = malloc((size_t)length) != nullptr;
}

static void shrink_to_nothing()
{
    void *list = malloc(40);
    result = realloc(list, 0) != nullptr;
}

static point *volatile last_used;

static void left_dangling()
{
    last_used = new point;
    delete last_used;
}

// NOLINTEND(clang-analyzer-*)

int main(int argc, char **argv)
{
    static const struct {
        const char *kind;
        void (*commit)();
    } errors[] = {{"heap-use-after-free", use_after_free},
                  {"double-free", double_free},
                  {"bad-free", bad_free},
                  {"heap-buffer-overflow", overflow},
                  {"alloc-dealloc-mismatch", mismatch},
                  {"new-delete-type-mismatch", wrong_delete},
                  {"stale-handle", stale_handle},
                  {"stack-use-after-scope", after_scope},
                  {"type-mismatch", wrong_type},
                  {"lifetime-violation", outlived},
                  {"allocator-violation", bad_allocator},
                  {"memory-leak", leak},
                  {"heap-use-of-unset-value", unset_pointer},
                  {"overlapping-copy", overlap},
                  {"negative-size", negative_size},
                  {"realloc-to-zero", shrink_to_nothing},
                  {"dangling-pointer", left_dangling}};
    for (const auto &error : errors)
        if (argc > 1 && strcmp(argv[1], error.kind) == 0)
            error.commit();
    return 0;
}
