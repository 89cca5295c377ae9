/* Handles for C++17: objects with constructors, destructors and owners. See dangle.hpp(3). */
#ifndef DANGLE_HPP
#define DANGLE_HPP

#include <dangle.h>

#include <cstdlib>
#include <functional>
#include <memory>
#include <memory_resource>
#include <mutex>
#include <new>
#include <type_traits>
#include <unordered_map>
#include <utility>

namespace dg
{

/* Whether compaction may move a T with memmove. Specialise it to say so of your own type. */
template <typename T> struct is_relocatable : std::is_trivially_copyable<T> {
};

template <typename T> class handle;

namespace detail
{

[[noreturn]] inline void out_of_memory()
{
#ifdef __cpp_exceptions
    throw std::bad_alloc();
#else
    std::abort();
#endif
}

/* What handle, unique and counted have in common. T may be an array of unknown length. */
template <typename T> class reference
{
  public:
    using element_type = std::remove_extent_t<T>;

    [[gnu::always_inline]] element_type *operator->() const
    {
        static_assert(!std::is_array_v<T>, "an array may be empty: use []");
        return static_cast<element_type *>(DG_ADDRESS_(raw_, "dg::handle::operator->"));
    }
    [[gnu::always_inline]] element_type &operator*() const
    {
        static_assert(!std::is_array_v<T>, "an array may be empty: use []");
        return *static_cast<element_type *>(DG_ADDRESS_(raw_, "dg::handle::operator*"));
    }
    [[gnu::always_inline]] element_type &operator[](std::size_t index) const
    {
        return *static_cast<element_type *>(
            DG_ELEMENT_(raw_, index, sizeof(element_type), "dg::handle::operator[]"));
    }

    explicit operator bool() const noexcept
    {
        return dg_member(raw_);
    }
    std::size_t size() const noexcept
    {
        return dg_size(raw_) / sizeof(element_type);
    }
    handle<T> get() const noexcept
    {
        return handle<T>(raw_);
    }
    dg_handle raw() const noexcept
    {
        return raw_;
    }

    /* By identity, which a kill does not change, so that a dead key can still be found. */
    friend bool operator==(const reference &a, const reference &b) noexcept
    {
        return a.raw_.bits == b.raw_.bits;
    }
    friend bool operator<(const reference &a, const reference &b) noexcept
    {
        return a.raw_.bits < b.raw_.bits;
    }
    friend bool operator!=(const reference &a, const reference &b) noexcept
    {
        return !(a == b);
    }
    friend bool operator>(const reference &a, const reference &b) noexcept
    {
        return b < a;
    }
    friend bool operator<=(const reference &a, const reference &b) noexcept
    {
        return !(b < a);
    }
    friend bool operator>=(const reference &a, const reference &b) noexcept
    {
        return !(a < b);
    }

  protected:
    constexpr reference() noexcept = default;
    constexpr explicit reference(dg_handle h) noexcept : raw_(h)
    {
    }
    reference(const reference &) noexcept = default;
    reference &operator=(const reference &) noexcept = default;
    ~reference() = default;

    dg_handle raw_{}; // NOLINT(misc-non-private-member-variables-in-classes): owners change it
};

struct hash {
    template <typename T> std::size_t operator()(const reference<T> &h) const noexcept
    {
        return std::hash<uint64_t>()(h.raw().bits);
    }
};

} // namespace detail

/* One word, copied freely. It owns nothing. */
template <typename T> class handle : public detail::reference<T>
{
  public:
    constexpr handle() noexcept = default;
    constexpr handle(std::nullptr_t) noexcept
    {
    }
    constexpr explicit handle(dg_handle h) noexcept : detail::reference<T>(h)
    {
    }

    template <typename U,
              typename = std::enable_if_t<std::is_same_v<const U, T> || std::is_same_v<U, T>>>
    handle(const detail::reference<U> &other) noexcept : detail::reference<T>(other.raw())
    {
    }
};

/* Runs the destructor and frees the block. False, and harmless, if it is already dead. */
template <typename T> bool kill(handle<T> h)
{
    return dg_kill(h.raw());
}

/* Keeps the object alive and in place. False if it was dead, and then using it is reported. */
template <typename T> class pin : private detail::reference<T>
{
    using base = detail::reference<T>;

  public:
    explicit pin(const detail::reference<T> &h) noexcept
        : base(h.raw()), address_(static_cast<typename base::element_type *>(dg_pin(h.raw())))
    {
    }
    pin(pin &&other) noexcept
        : base(std::exchange(other.raw_, DG_NONE)), address_(std::exchange(other.address_, nullptr))
    {
    }
    pin(const pin &) = delete;
    pin &operator=(const pin &) = delete;
    ~pin()
    {
        if (address_)
            dg_unpin(this->raw_);
    }

    using base::operator->;
    using base::operator*;
    using base::operator[];
    using base::size;
    explicit operator bool() const noexcept
    {
        return address_ != nullptr;
    }
    typename base::element_type *get() const noexcept
    {
        return address_;
    }

  private:
    typename base::element_type *address_;
};

/* The one owner: kills the object when it goes. */
template <typename T> class unique : public detail::reference<T>
{
  public:
    constexpr unique() noexcept = default;
    explicit unique(handle<T> h) noexcept : detail::reference<T>(h.raw())
    {
    }
    unique(unique &&other) noexcept : unique(other.release())
    {
    }
    unique &operator=(unique &&other) noexcept
    {
        reset(other.release());
        return *this;
    }
    ~unique()
    {
        reset();
    }

    handle<T> release() noexcept
    {
        return handle<T>(std::exchange(this->raw_, DG_NONE));
    }
    void reset(handle<T> h = nullptr) noexcept
    {
        dg_handle old = std::exchange(this->raw_, h.raw());
        if (dg_member(old))
            dg_kill(old);
    }
};

/* A root, as in DG_ASSIGN(3): a counted or traced zone keeps the object while one refers to it. */
template <typename T> class counted : public detail::reference<T>
{
  public:
    counted() noexcept : counted(handle<T>())
    {
    }
    explicit counted(handle<T> h) noexcept : detail::reference<T>(h.raw())
    {
        dg_root_add(&this->raw_);
    }
    counted(const counted &other) noexcept : counted(other.get())
    {
    }
    counted(counted &&other) noexcept : counted(other.get())
    {
        other.reset();
    }
    counted &operator=(const counted &other) noexcept // NOLINT(bugprone-unhandled-self-assignment)
    {
        reset(other.get());
        return *this;
    }
    counted &operator=(counted &&other) noexcept
    {
        /* other may be part of the object that this lets go of. */
        reset(counted(std::move(other)).get());
        return *this;
    }
    ~counted()
    {
        dg_root_remove(&this->raw_);
    }

    void reset(handle<T> h = nullptr) noexcept
    {
        DG_ASSIGN(this->raw_, h.raw());
    }
    std::size_t use_count() const noexcept
    {
        return dg_reference_count(this->raw_);
    }
};

namespace detail
{

template <typename T> void destroy(void *block, std::size_t size) noexcept
{
    for (std::size_t count = size / sizeof(T); count > 0; count--)
        std::destroy_at(static_cast<T *>(block) + count - 1);
}

/* If construct throws, the block is freed and no destructor runs. */
template <typename T, typename Construct>
dg_handle create(dg_zone zone, std::size_t count, Construct construct)
{
    constexpr bool has_destructor = !std::is_trivially_destructible_v<T>;
    if (count > SIZE_MAX / sizeof(T))
        out_of_memory();
    unique<T> block(handle<T>(!has_destructor && zone.id == DG_HEAP.id
                                  ? dg_new_array_(count, sizeof(T), alignof(T))
                                  : dg_new_in(zone, count * sizeof(T), alignof(T))));
    if constexpr (!is_relocatable<T>::value)
        dg_fix_(block.raw());
    const pin<T> pinned(block);
    if (!pinned)
        out_of_memory();
    construct(pinned.get());
    if constexpr (has_destructor)
        dg_on_death_(block.raw(), destroy<T>);
    return block.release().raw();
}

inline dg_zone counted_zone()
{
    static const dg_zone zone = [] {
        dg_zone made = dg_zone_new(DG_HEAP, DG_MOVABLE | DG_COUNTED | DG_SILENT);
        if (!made.id)
            out_of_memory();
        return made;
    }();
    return zone;
}

} // namespace detail

/* For a T[], the one argument is the number of elements. */
template <typename T, typename... Arguments>
handle<T> make_in(dg_zone zone, Arguments &&...arguments)
{
    static_assert(std::extent_v<T> == 0, "write make<T[]>(count)");
    using element = std::remove_cv_t<std::remove_extent_t<T>>;
    if constexpr (std::is_array_v<T>) {
        static_assert(sizeof...(arguments) == 1, "write make<T[]>(count)");
        const auto count = static_cast<std::size_t>((arguments, ...));
        return handle<T>(detail::create<element>(zone, count, [count](element *first) {
            std::uninitialized_value_construct_n(first, count);
        }));
    } else {
        return handle<T>(detail::create<element>(zone, 1, [&](void *place) {
            if constexpr (std::is_constructible_v<element, Arguments...>)
                ::new (place) element(std::forward<Arguments>(arguments)...);
            else
                ::new (place) element{std::forward<Arguments>(arguments)...};
        }));
    }
}

template <typename T, typename... Arguments> handle<T> make(Arguments &&...arguments)
{
    return dg::make_in<T>(DG_HEAP, std::forward<Arguments>(arguments)...);
}

template <typename T, typename... Arguments> unique<T> make_unique(Arguments &&...arguments)
{
    return unique<T>(dg::make<T>(std::forward<Arguments>(arguments)...));
}

template <typename T, typename... Arguments> counted<T> make_counted(Arguments &&...arguments)
{
    return counted<T>(
        dg::make_in<T>(detail::counted_zone(), std::forward<Arguments>(arguments)...));
}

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

template <typename T> struct std::hash<dg::handle<T>> : dg::detail::hash {
};
template <typename T> struct std::hash<dg::unique<T>> : dg::detail::hash {
};
template <typename T> struct std::hash<dg::counted<T>> : dg::detail::hash {
};

#endif
