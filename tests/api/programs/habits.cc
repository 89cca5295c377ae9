/* What C++ programmers expect of smart pointers. Scenarios named bug_... must be reported under
 * dangle; the others pass with and without it. Linked to libdangle.so. */
#include "support/scenario.h"

#include <algorithm>
#include <dangle.hpp>
#include <map>
#include <numeric>
#include <set>
#include <sstream>
#include <string>
#include <unordered_set>
#include <vector>

// NOLINTBEGIN(misc-non-private-member-variables-in-classes): plain structs keep the cases short
static int destroyed;

struct Root {
    long id = 5;
};

struct Named : virtual Root {
    char name[40000] = "";
    virtual ~Named()
    {
        destroyed++;
    }
};

struct Drawn : virtual Root {
    virtual ~Drawn() = default;
    virtual int draw() const
    {
        return 1;
    }
    dg::handle<Drawn> self()
    {
        return dg::handle_of(this);
    }
};

struct Sprite : Named, Drawn {
    int draw() const override
    {
        return 2;
    }
};

SCENARIO(handles_convert_and_cast)
{
    dg::unique<Sprite> owner = dg::make_unique<Sprite>();
    const dg::handle<Drawn> drawn = owner;
    const dg::handle<const Root> root = drawn;
    static_assert(sizeof drawn == sizeof(dg_handle));
    CHECK(drawn->draw() == 2 && root->id == 5 && drawn == owner && root == owner &&
          drawn != nullptr);
    CHECK(drawn->self() == drawn && dg::pin<Drawn>(drawn).get() == &*owner);
    CHECK(dg::static_handle_cast<Sprite>(drawn) == owner.get());
    CHECK(&*dg::dynamic_handle_cast<Named>(drawn) == &*owner);
    CHECK(!dg::dynamic_handle_cast<Sprite>(dg::make_unique<Drawn>().get()) && !Drawn().self());

    const std::set<dg::handle<const Root>> sorted = {root};
    const std::unordered_set<dg::handle<Drawn>> hashed = {drawn};
    const dg::handle<Sprite> sprite = owner;
    dg::unique<const Drawn> base = std::move(owner);
    base = nullptr;
    CHECK(destroyed == 1 && drawn == nullptr && sorted.count(sprite) && hashed.count(sprite));
}

SCENARIO(owners_convert_and_cast)
{
    for (const dg_zone zone : {DG_HEAP, dg_zone_new(DG_HEAP, DG_COUNTED | DG_SILENT)}) {
        destroyed = 0;
        dg::counted<Drawn> drawn = zone.id == DG_HEAP.id
                                       ? dg::make_counted<Sprite>()
                                       : dg::counted<Sprite>(dg::make_in<Sprite>(zone));
        dg::counted<Named> named = dg::dynamic_handle_cast<Named>(drawn);
        CHECK(drawn.use_count() == 2 && drawn->draw() == 2);
        drawn = nullptr;
        {
            const dg::pin<Named> pinned(named);
            named = nullptr;
            CHECK(destroyed == 0 && pinned->id == 5);
        }
        CHECK(destroyed == 1);
    }
    dg::unique<Drawn> drawn = dg::make_unique<Sprite>();
    dg::unique<Sprite> sprite = dg::static_handle_cast<Sprite>(std::move(drawn));
    CHECK(dg::kill(sprite) && !sprite && destroyed == 2);
}

SCENARIO(a_retired_object_dies_at_its_last_unpin)
{
    const dg::handle<const Sprite> constant = dg::make<Sprite>();
    {
        const dg::pin<Sprite> pinned(dg::const_handle_cast<Sprite>(constant));
        CHECK(dg::retire(constant) && !constant && destroyed == 0 && pinned->draw() == 2);
    }
    CHECK(destroyed == 1);
}

SCENARIO(arrays_are_ranges)
{
    const dg::unique<int[]> numbers = dg::make_unique<int[]>(4);
    int next = 4;
    for (int &number : numbers)
        number = next--;
    std::sort(numbers.begin(), numbers.end());
    CHECK(numbers[0] == 1 && std::accumulate(numbers.begin(), numbers.end(), 0) == 10);
}

template <template <typename> class Owner> struct Link {
    Owner<Link> next;
    Link *previous = nullptr;
    ~Link()
    {
        next.reset();
        destroyed += !previous || !previous->next;
    }
};

template <template <typename> class Owner, typename Make> static void chain(Make make)
{
    const int length = 60000;
    Owner<Link<Owner>> head;
    for (int i = 0; i < length; i++) {
        Owner<Link<Owner>> link = make();
        if (head)
            head->previous = &*link;
        link->next = std::move(head);
        head = std::move(link);
    }
    destroyed = 0;
    head.reset();
    CHECK(destroyed == length);
}

SCENARIO(long_chains_need_no_long_stack)
{
    chain<dg::unique>([] { return dg::make_unique<Link<dg::unique>>(); });
    chain<dg::counted>([] { return dg::make_counted<Link<dg::counted>>(); });
}

struct Family {
    dg::handle<Family> parent;
    dg::unique<Family> child;
    std::vector<dg::unique<Family>> others;
    size_t expected = 0;
    ~Family()
    {
        size_t alive = child ? 1 : 0;
        for (const auto &other : others)
            alive += other ? 1 : 0;
        CHECK(alive == expected);
        destroyed++;
    }
};

/* A grandparent that owns a parent, which has a child in a container, made in the given order. */
static dg::handle<Family> family(dg_zone zone, const int (&order)[3])
{
    dg::handle<Family> members[3];
    for (const int index : order)
        members[index] = dg::make_in<Family>(zone);
    members[0]->child.reset(members[1]);
    members[1]->others.emplace_back(members[2]);
    members[0]->expected = members[1]->expected = 1;
    members[1]->parent = members[0];
    members[2]->parent = members[1];
    return members[0];
}

SCENARIO(owners_die_before_what_they_own)
{
    int order[] = {0, 1, 2};
    do {
        destroyed = 0;
        const dg_zone zone = dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT);
        family(zone, order);
        const dg::unique<Family> outside(family(zone, order));
        dg_gc();
        CHECK(destroyed == 3 && outside->child->others[0]);
        family(zone, order);
        CHECK(dg_zone_destroy(zone) && destroyed == 9);
    } while (std::next_permutation(order, order + 3));
}

struct Vertex {
    dg::handle<Vertex> next;
    std::map<int, dg::handle<Vertex>> edges;
};

SCENARIO(collection_follows_members)
{
    const dg_zone zone = dg_zone_new(DG_HEAP, DG_TRACED | DG_SILENT);
    dg::counted<Vertex> root(dg::make_in<Vertex>(zone));
    const dg::unique<Vertex> untraced = dg::make_unique<Vertex>();
    untraced->next = dg::make_in<Vertex>(zone);
    root->next = dg::make_in<Vertex>(zone);
    for (int i = 0; i < 5; i++)
        root->next->edges[i] = dg::make_in<Vertex>(zone);
    root->next->edges[4]->next = root;
    CHECK(dg_gc() == 0);
    root = nullptr;
    CHECK(dg_gc() == 7 && untraced->next);
}

struct Page {
    Page() = default;
    explicit Page(const Page *other) : Page(*other)
    {
    }
    long first = 0, rest[31] = {};
};

SCENARIO(arguments_survive_the_compaction_that_makes_room)
{
    const dg_zone zone = dg_zone_over(DG_HEAP, DG_MOVABLE, DG_BUMP, nullptr, 3 * sizeof(Page));
    const dg::handle<Page> pages[] = {dg::make_in<Page>(zone), dg::make_in<Page>(zone),
                                      dg::make_in<Page>(zone)};
    pages[1]->first = 41;
    pages[2]->first = 42;
    dg::kill(pages[0]);
    const dg::handle<Page> copy = dg::make_in<Page>(zone, *pages[2]);
    CHECK(copy->first == 42);
    dg::kill(pages[2]);
    CHECK(dg::make_in<Page>(zone, &*pages[1])->first == 41);
    dg_zone_destroy(zone);
}

SCENARIO(ptr_stands_in_for_a_pointer)
{
    const dg::ptr<Sprite> sprite = new Sprite;
    dg::ptr<const Drawn> drawn = sprite;
    const Drawn *raw = drawn;
    const dg::ptr<void> anything = sprite;
    CHECK(drawn->draw() == 2 && (*drawn).id == 5 && drawn == sprite && raw == drawn && drawn);
    CHECK(static_cast<const Sprite *>(drawn) == sprite &&
          static_cast<Sprite *>(anything) == sprite);

    const dg::ptr<int> numbers = new int[4]{4, 3, 2, 1};
    dg::ptr<int> cursor = numbers + 1;
    CHECK(*cursor++ == 3 && cursor[1U] == 1 && cursor - numbers == 2 && numbers < cursor);
    std::sort(numbers, 4 + numbers);
    CHECK(numbers[0] == 1);
    delete[] numbers;

    std::unordered_set<dg::ptr<const Drawn>> known = {drawn};
    delete drawn;
    std::ostringstream printed;
    printed << drawn;
    CHECK(drawn && known.erase(drawn) == 1 && drawn != nullptr && drawn == raw);
    drawn = nullptr;
    CHECK(!drawn && drawn == NULL);
}

SCENARIO(bug_ptr_after_reuse)
{
    const dg::ptr<Root> root = new Root;
    delete root;
    for (int i = 0; i < 100000; i++)
        delete new Root;
    root->id++;
}

struct Button {
    long clicks = 0;
    void close()
    {
        dg::kill(dg::handle_of(this));
        dg::make<Button>();
        clicks++;
    }
};

SCENARIO(bug_this_after_kill)
{
    dg::make<Button>()->close();
}

SCENARIO(bug_stale_base)
{
    dg::handle<Drawn> drawn;
    for (int i = 0; i < 1000; i++)
        drawn = dg::make_unique<Sprite>();
    drawn->draw();
}
// NOLINTEND(misc-non-private-member-variables-in-classes)
