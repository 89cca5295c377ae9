/* Handles, owners and checked pointers beside their standard counterparts, at whatever settings the
 * environment has. "ptr" runs only the last row, which needs the preloaded library. */
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <dangle.hpp>
#include <thread>

namespace
{

constexpr int operations = 2000000;
constexpr int runs = 7;

struct Widget {
    long fields[4] = {}; // NOLINT(misc-non-private-member-variables-in-classes): plain data
    ~Widget()
    {
        __asm__ volatile("" : : "r"(this) : "memory");
    }
};

template <typename T> void keep(const T &value)
{
    __asm__ volatile("" : : "r"(&value) : "memory");
}

template <typename Work> double time_once(Work work, int threads)
{
    const auto repeat = [work] {
        for (int i = 0; i < operations; i++)
            work();
    };
    const auto start = std::chrono::steady_clock::now();
    std::thread other = threads > 1 ? std::thread(repeat) : std::thread();
    repeat();
    if (other.joinable())
        other.join();
    const std::chrono::duration<double, std::nano> time = std::chrono::steady_clock::now() - start;
    return time.count() / operations;
}

template <typename Standard, typename Ours>
void compare(const char *title, Standard standard, Ours ours, int threads = 1)
{
    double best[] = {1e9, 1e9};
    for (int run = 0; run < runs; run++) {
        best[0] = std::min(best[0], time_once(standard, threads));
        best[1] = std::min(best[1], time_once(ours, threads));
    }
    std::printf("%-44s %8.1f %8.1f %6.2fx\n", title, best[0], best[1], best[1] / best[0]);
}

void compare_blocks(const char *title, int threads)
{
    compare(
        title,
        [] {
            void *block = std::malloc(32);
            keep(block);
            std::free(block);
        },
        [] { dg_kill(dg_new(32)); }, threads);
}

void compare_owners()
{
    compare(
        "make_unique, with a destructor", [] { keep(std::make_unique<Widget>()); },
        [] { keep(dg::make_unique<Widget>()); });
    compare(
        "make_shared / make_counted", [] { keep(std::make_shared<Widget>()); },
        [] { keep(dg::make_counted<Widget>()); });
    const auto shared = std::make_shared<Widget>();
    const auto counted = dg::make_counted<Widget>();
    compare(
        "a copy of that", [&] { keep(std::shared_ptr<Widget>(shared)); },
        [&] { keep(dg::counted<Widget>(counted)); });
    const std::weak_ptr<Widget> weak = shared;
    compare(
        "weak_ptr::lock / pin", [&] { keep(weak.lock()); },
        [&] { keep(dg::pin<Widget>(counted)); });
}

void compare_pointers()
{
    static Widget *raw = new Widget;
    static dg::ptr<Widget> checked = raw;
    compare(
        "a load through T * / dg::ptr<T>", [] { keep(raw->fields[0] + 1); },
        [] { keep(checked->fields[0] + 1); });
}

} // namespace

int main(int argc, char **argv)
{
    if (argc > 1 && std::strcmp(argv[1], "ptr") == 0) {
        compare_pointers();
        return 0;
    }
    std::printf("%-44s %8s %8s\n", "ns, in a process that has no other thread", "standard",
                "Dangle");
    compare_blocks("malloc and free / dg_new and dg_kill", 1);
    compare_owners();
    std::printf("%s\n", "and in one that has");
    compare_blocks("malloc and free / dg_new and dg_kill, two", 2);
    compare_owners();
    return 0;
}
