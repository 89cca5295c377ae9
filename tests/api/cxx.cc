/* What only C++ does: templates, initialisers outside functions, and exceptions thrown through the
 * library. The malloc blocks that only handles and zones lead to are no leaks. */
#include <cassert>
#include <cstdlib>
#include <dangle.h>
#include <new>
#include <thread>

namespace
{

struct Node;
DG_HANDLE(NodeHandle, Node);
struct Node {
    void *buffer;
    NodeHandle next;
};
DG_TYPE(NodeHandle, DG_FIELD(buffer), DG_HANDLE_FIELD(next));

struct Holder {
    NodeHandle handle = DG_NEW(NodeHandle);
    Node *node = DG_GET(handle);
};

const dg_handle early = dg_new(sizeof(int));
int *const early_number = DG_PTR(int, early);
bool full;
dg_handle kept[2];

template <typename Handle> Handle take_next(Handle h)
{
    return DG_TAKE(DG_GET(h)->next);
}

void *allocate(void *, size_t size, size_t)
{
    return full ? throw std::bad_alloc() : std::malloc(size);
}

void deallocate(void *, void *block, size_t)
{
    std::free(block);
}

dg_action throw_line(const dg_error *error, void *)
{
    throw unsigned{error->line};
}

NodeHandle throw_from_allocator(dg_zone zone)
{
    NodeHandle escaped{};
    try {
        DG_LOCAL(NodeHandle, local);
        DG_ASSIGN(local, escaped = DG_MAKE(NodeHandle, zone));
        assert(!take_next(local).bits);
        full = true;
        DG_ASSIGN(DG_GET(local)->next, DG_MAKE(NodeHandle, zone));
        std::abort();
    } catch (const std::bad_alloc &) {
        full = false;
    }
    return escaped;
}

} // namespace

int main() // NOLINT(bugprone-exception-escape): that would fail the test
{
    kept[0] = Holder().handle.any;
    DG_PTR(Node, kept[0])->buffer = std::malloc(1);
    const size_t storage = 1000;
    dg_zone_over(DG_HEAP, 0, DG_BUDDY, std::malloc(storage), storage);
    const dg_allocator allocator = {allocate, deallocate, nullptr, nullptr, 0};
    dg_zone zone = dg_zone_custom(DG_HEAP, DG_COUNTED | DG_SILENT, &allocator);

    NodeHandle stale = throw_from_allocator(zone);
    std::thread([zone] { kept[1] = dg_new_in(zone, 1, 1); }).join();
    assert(dg_member(kept[0]) && dg_member(kept[1]));
    dg_on_error(throw_line, &kept);
    try {
        DG_GET(stale)->buffer = nullptr;
    } catch (unsigned line) {
        return line == __LINE__ - 2 ? *early_number : 1;
    }
    return 1;
}
