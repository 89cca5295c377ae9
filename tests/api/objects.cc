/* <dangle.hpp>. */
#include <cassert>
#include <cstring>
#include <dangle.hpp>
#include <set>
#include <string>
#include <thread>
#include <unordered_set>
#include <vector>

namespace
{

struct failure {
    const char *kind;
};

template <typename Action> bool fails_with(const char *kind, Action action)
{
    try {
        action();
    } catch (const failure &caught) {
        return std::strcmp(caught.kind, kind) == 0;
    }
    return false;
}

int living;

/* Knows where it is, and so would notice a bytewise move. */
class tracked
{
  public:
    explicit tracked(int limit = 100) : self(this)
    {
        if (living >= limit)
            throw failure{"constructor"};
        living++;
    }
    tracked(const tracked &) = delete;
    tracked &operator=(const tracked &) = delete;
    ~tracked()
    {
        assert(is_in_place());
        living--;
    }
    bool is_in_place() const
    {
        return self == this;
    }

  private:
    const tracked *self;
};

struct point {
    int x, y;
};

static_assert(sizeof(dg::handle<tracked>) == 8 &&
              std::is_trivially_copyable_v<dg::handle<tracked>>);
static_assert(!std::is_copy_constructible_v<dg::unique<point>>);
static_assert(!std::is_convertible_v<dg::handle<const point>, dg::handle<point>>);
static_assert(!std::is_convertible_v<dg::handle<int>, dg::handle<point>>);

void access_is_checked()
{
    const dg::handle<point> p = dg::make<point>(1, 2);
    const dg::handle<const point> alias = p;
    p->x += (*p).y;
    assert(alias[0].x == 3 && fails_with("heap-buffer-overflow", [=] { p[1].x = 0; }));
    assert(dg::kill(p) && !alias);
    assert(fails_with("stale-handle", [=] { p->x = 0; }));
    assert(fails_with("stale-handle", [=] { *p = {}; }));
    assert(fails_with("stale-handle", [=] { p[0].x = 0; }));

    struct alignas(256) wide {
        char byte;
    };
    assert(reinterpret_cast<uintptr_t>(&*dg::make_unique<wide>()) % 256 == 0);
}

void every_death_runs_the_destructor_once()
{
    assert(dg::kill(dg::make<tracked>()) && dg_kill(dg::make<const tracked>().raw()));
    const auto array = dg::make<tracked[]>(5);
    assert(living == 5 && array.size() == 5 && array[4].is_in_place() && dg::kill(array));
    assert(fails_with("constructor", [] { dg::make<tracked>(0); }));
    assert(fails_with("constructor", [] { dg::make<tracked[]>(101); }));

    const dg_zone zone = dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT);
    const dg::counted<tracked> root(dg::make_in<tracked>(zone));
    dg::make_in<tracked>(zone);
    assert(living == 2 && dg_gc() == 1 && living == 1);
    dg::make_in<dg::unique<tracked>>(zone, dg::make_in<tracked>(zone));
    assert(dg_zone_destroy(zone) && living == 0 && !dg_next(DG_NONE).bits);
}

void only_what_can_be_moved_is_compacted()
{
    for (const dg_zone zone :
         {DG_HEAP, dg_zone_over(DG_HEAP, DG_MOVABLE, DG_BUMP, nullptr, 4096)}) {
        const auto holes = {dg::make_in<long>(zone), dg::make_in<long>(zone)};
        const dg::unique<long> number(dg::make_in<long>(zone, 7));
        const dg::unique<tracked> object(dg::make_in<tracked>(zone));
        const long *before = &*number;
        for (const auto hole : holes)
            dg::kill(hole);
        dg_compact();
        assert(object->is_in_place() && *number == 7 && !dg_resize(object.raw(), 1000));
        assert(zone.id == DG_HEAP.id || &*number != before);
    }
}

struct link {
    tracked mark;
    dg::counted<link> next;
};

void owners_let_go()
{
    auto first = dg::make_unique<tracked>();
    const dg::handle<tracked> observer = first;
    auto second = std::move(first);
    second = dg::make_unique<tracked>();
    assert(!observer && living == 1);
    second.reset();

    auto list = dg::make_counted<link>();
    list->next = dg::make_counted<link>();
    std::vector<dg::counted<link>> copies(20, list);
    assert(list.use_count() == 21);
    copies.clear();
    list = std::move(list->next);
    assert(living == 1 && list.use_count() == 1);
    const dg::pin pinned(list);
    list.reset();
    assert(pinned && pinned->mark.is_in_place() && living == 1);
}

void a_kill_waits_for_pins()
{
    const auto h = dg::make<tracked>();
    std::thread killer;
    {
        const dg::pin pinned(h);
        killer = std::thread([h] { dg::kill(h); });
        while (h)
            std::this_thread::yield();
        assert(living == 1 && pinned->is_in_place());
    }
    killer.join();
    const dg::pin late(h);
    assert(living == 0 && !late && fails_with("stale-handle", [&] { late->is_in_place(); }));
}

void handles_are_keys()
{
    const auto a = dg::make<int>();
    const auto b = dg::make<int>();
    const std::set<dg::handle<int>> ordered{a, b, a};
    const std::unordered_set<dg::handle<int>> hashed{a, b, a};
    assert(dg::kill(a) && dg::kill(b) && a != b && (a < b) != (a >= b));
    assert(ordered.size() == 2 && hashed.size() == 2 && ordered.count(a) && hashed.count(b));
}

void containers_live_in_zones()
{
    const dg_zone zone =
        dg_zone_over(DG_HEAP, DG_MOVABLE | DG_TRACED, DG_BOUNDARY_TAG, nullptr, 1 << 16);
    dg::zone_resource resource(zone);
    {
        std::pmr::vector<std::pmr::string> lines(&resource);
        for (std::size_t i = 0; i < 50; i++)
            lines.emplace_back(100 + i, 'x');
        dg_compact();
        assert(dg_gc() == 0 && dg_zone_of(dg_next(DG_NONE)).id == zone.id);
        assert(std::string_view(lines[49]) == std::string(149, 'x'));
        try {
            lines[0].reserve(1 << 20);
            assert(false);
        } catch (const std::bad_alloc &) {
        }
    }
    assert(!dg_next(DG_NONE).bits);
}

} // namespace

int main() // NOLINT(bugprone-exception-escape): that fails the test
{
    dg_on_error([](const dg_error *error, void *) -> dg_action { throw failure{error->kind}; },
                nullptr);
    access_is_checked();
    every_death_runs_the_destructor_once();
    only_what_can_be_moved_is_compacted();
    owners_let_go();
    a_kill_waits_for_pins();
    handles_are_keys();
    containers_live_in_zones();
    return living;
}
