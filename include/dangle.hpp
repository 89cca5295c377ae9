/* Handles and checked pointers for C++17. See dangle.hpp(3). */
#ifndef DANGLE_HPP
#define DANGLE_HPP

#include <dangle.h>
#include <iosfwd>

#include <cstdlib>
#include <functional>
#include <iterator>
#include <memory>
#include <memory_resource>
#include <mutex>
#include <new>
#include <type_traits>
#include <unordered_map>
#include <utility>

/* The library notes where it is called from, and that should be the program's line. */
#define DG_MERGED_ [[gnu::always_inline]] inline

/* Each part builds on those before it. */
/* clang-format off */
#include <dangle/reference.hpp>
#include <dangle/owners.hpp>
#include <dangle/make.hpp>
#include <dangle/ptr.hpp>
/* clang-format on */

namespace dg
{

/* Gives out blocks of a zone, which are never moved or collected. It frees the rest when it goes.
 */
class zone_resource : public std::pmr::memory_resource
{
  public:
    explicit zone_resource(dg_zone zone) noexcept : zone_(zone)
    {
    }
    ~zone_resource() override
    {
        for (auto &block : blocks_)
            discard(block.second);
    }

    dg_zone zone() const noexcept
    {
        return zone_;
    }

  private:
    static void discard(const counted<char> &block)
    {
        if (block)
            dg_kill(block.raw());
    }

    /* Allocating may run destructors that come back here, so the mutex is not held for that. */
    void *do_allocate(std::size_t size, std::size_t alignment) override
    {
        unique<char> block(handle<char>(dg_new_in(zone_, size, alignment)));
        if (!block)
            detail::out_of_memory();
        dg_fix_(block.raw());
        void *address = &*block;
        const std::lock_guard<std::mutex> locked(mutex_);
        blocks_[address].reset(block);
        block.release();
        return address;
    }

    void do_deallocate(void *address, std::size_t, std::size_t) override
    {
        std::unique_lock<std::mutex> locked(mutex_);
        const auto block = blocks_.extract(address);
        locked.unlock();
        if (block)
            discard(block.mapped());
    }

    bool do_is_equal(const std::pmr::memory_resource &other) const noexcept override
    {
        return this == &other;
    }

    dg_zone zone_;
    std::mutex mutex_;
    std::unordered_map<void *, counted<char>> blocks_;
};

} // namespace dg

#endif
