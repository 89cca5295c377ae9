/* dg::handle and dg::pin, and what they have in common with the owners. */
#ifndef DANGLE_HPP
#error "include <dangle.hpp> instead"
#endif

namespace dg
{

template <typename T> class handle;

namespace detail
{

/* A handle to a base class that does not start its object has the top bit set, and a code for the
 * offset in bits 32 to 47. */
constexpr uint64_t subobject_bit = uint64_t{1} << 63;
constexpr uint64_t offset_bits = uint64_t{0xffff} << 32;

DG_MERGED_ constexpr bool is_subobject(dg_handle h) noexcept
{
    return __builtin_expect((h.bits & subobject_bit) != 0, 0);
}

constexpr uint64_t block_of(dg_handle h) noexcept
{
    return h.bits & ~(subobject_bit | offset_bits);
}

/* A kill does not change it, so that a dead key can still be found. */
constexpr uint64_t identity_of(dg_handle h) noexcept
{
    return is_subobject(h) ? block_of(h) : h.bits;
}

constexpr bool comes_before(dg_handle a, dg_handle b) noexcept
{
    if (block_of(a) != block_of(b))
        return identity_of(a) < identity_of(b);
    const uint64_t first = is_subobject(a) ? (a.bits & offset_bits) >> 32 : 0;
    const uint64_t second = is_subobject(b) ? (b.bits & offset_bits) >> 32 : 0;
    return first < second && second != DG_UNKNOWN_OFFSET_;
}

template <typename From, typename To>
using if_converts = std::enable_if_t<std::is_convertible_v<From *, To *>>;

/* A cast down from a virtual base does not compile. */
template <typename Base, typename Derived, typename = void> constexpr bool is_plain_base = false;
template <typename Base, typename Derived>
inline constexpr bool is_plain_base<
    Base, Derived, std::void_t<decltype(static_cast<Derived *>(std::declval<Base *>()))>> = true;

template <typename To, typename From> std::ptrdiff_t distance(From *from, To *to) noexcept
{
    return static_cast<std::ptrdiff_t>(reinterpret_cast<uintptr_t>(to) -
                                       reinterpret_cast<uintptr_t>(from));
}

template <typename Base, typename Derived> std::ptrdiff_t offset_of_base() noexcept
{
    auto *const anywhere = reinterpret_cast<Derived *>(uintptr_t{1} << 32);
    return detail::distance<Base>(anywhere, anywhere);
}

inline dg_handle shifted(dg_handle h, std::ptrdiff_t distance) noexcept
{
    return distance ? dg_shift_(h, distance) : h;
}

template <typename T> class iterator;

/* What handle, unique and counted have in common. T may be an array of unknown length. */
template <typename T> class reference
{
  public:
    using element_type = std::remove_extent_t<T>;

    DG_MERGED_ element_type *operator->() const
    {
        static_assert(!std::is_array_v<T>, "an array may be empty: use []");
        return address("dg::handle::operator->");
    }

    DG_MERGED_ std::add_lvalue_reference_t<element_type> operator*() const
    {
        static_assert(!std::is_array_v<T>, "an array may be empty: use []");
        return *address("dg::handle::operator*");
    }

    DG_MERGED_ std::add_lvalue_reference_t<element_type> operator[](std::size_t index) const
    {
        if (std::is_class_v<T> && is_subobject(raw_) && index == 0)
            return *address("dg::handle::operator[]");
        return *static_cast<element_type *>(
            DG_ELEMENT_(raw(), index, sizeof(element_type), "dg::handle::operator[]"));
    }

    explicit operator bool() const noexcept
    {
        return dg_member(raw());
    }

    std::size_t size() const noexcept
    {
        return dg_size(raw()) / sizeof(element_type);
    }

    template <typename U = T, typename = std::enable_if_t<std::is_array_v<U>>>
    iterator<U> begin() const noexcept
    {
        return iterator<U>(raw_, 0);
    }

    template <typename U = T, typename = std::enable_if_t<std::is_array_v<U>>>
    iterator<U> end() const noexcept
    {
        return iterator<U>(raw_, static_cast<std::ptrdiff_t>(size()));
    }

    handle<T> get() const noexcept
    {
        return handle<T>(raw_);
    }

    /* That of the whole block. */
    DG_MERGED_ dg_handle raw() const noexcept
    {
        return is_subobject(raw_) ? dg_whole_(raw_) : raw_;
    }

    friend bool operator==(const reference &a, const reference &b) noexcept
    {
        return !(a < b) && !(b < a);
    }

    friend bool operator<(const reference &a, const reference &b) noexcept
    {
        return comes_before(a.raw_, b.raw_);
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

    /* A handle whose object has died is none. */
    friend bool operator==(const reference &a, std::nullptr_t) noexcept
    {
        return !a;
    }

    friend bool operator==(std::nullptr_t, const reference &a) noexcept
    {
        return !a;
    }

    friend bool operator!=(const reference &a, std::nullptr_t) noexcept
    {
        return static_cast<bool>(a);
    }

    friend bool operator!=(std::nullptr_t, const reference &a) noexcept
    {
        return static_cast<bool>(a);
    }

  protected:
    constexpr reference() noexcept = default;
    constexpr explicit reference(dg_handle h) noexcept : raw_(h)
    {
    }
    reference(const reference &) noexcept = default;
    reference &operator=(const reference &) noexcept = default;
    ~reference() = default;

    DG_MERGED_ element_type *address([[maybe_unused]] const char *text) const
    {
        if ((std::is_class_v<T> || std::is_void_v<T>)&&is_subobject(raw_))
            return static_cast<element_type *>(dg_subobject_(raw_, DG_SITE_(text)));
        return static_cast<element_type *>(DG_ADDRESS_(raw_, text));
    }

    dg_handle raw_{}; // NOLINT(misc-non-private-member-variables-in-classes): owners change it

    friend struct access;
};

struct access {
    template <typename T> static dg_handle word_of(const reference<T> &h) noexcept
    {
        return h.raw_;
    }

    /* NULL if it has no block. One that is being destroyed has. */
    template <typename T> static T *peek(const reference<T> &h) noexcept
    {
        return dg_size(h.raw()) ? h.address("dg::handle") : nullptr;
    }

    template <typename Owner> static Owner adopt(dg_handle h) noexcept
    {
        return Owner(h, access{});
    }
};

template <typename To, typename From> dg_handle converted(const reference<From> &from) noexcept
{
    const dg_handle h = access::word_of(from);
    if constexpr (std::is_same_v<const volatile To, const volatile From> || !std::is_class_v<To>) {
        return h;
    } else if constexpr (is_plain_base<const volatile To, const volatile From>) {
        return shifted(h, offset_of_base<To, From>());
    } else {
        /* Only a live object knows where its virtual bases are. */
        From *const object = access::peek(from);
        if (object || !h.bits)
            return shifted(h, detail::distance<To>(object, object));
        return dg_handle{block_of(h) | subobject_bit | uint64_t{DG_UNKNOWN_OFFSET_} << 32};
    }
}

template <typename T, typename U>
using if_related =
    std::enable_if_t<!std::is_same_v<T, U> && (std::is_convertible_v<T *, const volatile U *> ||
                                               std::is_convertible_v<U *, const volatile T *>),
                     bool>;

template <typename T, typename U>
if_related<T, U> operator==(const reference<T> &a, const reference<U> &b) noexcept
{
    using common = std::conditional_t<std::is_convertible_v<T *, const volatile U *>,
                                      const volatile U, const volatile T>;
    const dg_handle first = converted<common>(a);
    const dg_handle second = converted<common>(b);
    return !comes_before(first, second) && !comes_before(second, first);
}

template <typename T, typename U>
if_related<T, U> operator!=(const reference<T> &a, const reference<U> &b) noexcept
{
    return !(a == b);
}

/* A handle and an index, so each use is checked. */
template <typename T> class iterator
{
  public:
    using iterator_category = std::random_access_iterator_tag;
    using value_type = std::remove_cv_t<std::remove_extent_t<T>>;
    using difference_type = std::ptrdiff_t;
    using pointer = std::remove_extent_t<T> *;
    using reference = std::remove_extent_t<T> &;

    iterator() noexcept = default;
    iterator(dg_handle array, difference_type index) noexcept : array_(array), index_(index)
    {
    }

    DG_MERGED_ reference operator[](difference_type offset) const
    {
        return *static_cast<pointer>(
            DG_ELEMENT_(array_, index_ + offset, sizeof(value_type), "dg::handle::iterator"));
    }

    /* clang-format off */
    DG_MERGED_ reference operator*() const { return (*this)[0]; }
    DG_MERGED_ pointer operator->() const { return std::addressof(**this); }
    iterator &operator+=(difference_type n) noexcept { index_ += n; return *this; }
    iterator &operator-=(difference_type n) noexcept { index_ -= n; return *this; }
    iterator &operator++() noexcept { return *this += 1; }
    iterator &operator--() noexcept { return *this -= 1; }
    iterator operator++(int) noexcept { return ++*this - 1; }
    iterator operator--(int) noexcept { return --*this + 1; }
    friend iterator operator+(iterator a, difference_type n) noexcept { return a += n; }
    friend iterator operator+(difference_type n, iterator a) noexcept { return a += n; }
    friend iterator operator-(iterator a, difference_type n) noexcept { return a -= n; }
    friend difference_type operator-(iterator a, iterator b) noexcept { return a.index_ - b.index_; }
    friend bool operator==(iterator a, iterator b) noexcept { return a - b == 0; }
    friend bool operator!=(iterator a, iterator b) noexcept { return a - b != 0; }
    friend bool operator<(iterator a, iterator b) noexcept { return a - b < 0; }
    friend bool operator>(iterator a, iterator b) noexcept { return a - b > 0; }
    friend bool operator<=(iterator a, iterator b) noexcept { return a - b <= 0; }
    friend bool operator>=(iterator a, iterator b) noexcept { return a - b >= 0; }
    /* clang-format on */

  private:
    dg_handle array_{};
    difference_type index_ = 0;
};

struct hash {
    template <typename T> std::size_t operator()(const reference<T> &h) const noexcept
    {
        return std::hash<uint64_t>()(identity_of(access::word_of(h)));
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
    template <typename U, typename = detail::if_converts<U, T>>
    handle(const detail::reference<U> &other) noexcept
        : detail::reference<T>(detail::converted<T>(other))
    {
    }
};

/* None if the object is in no handle's block. */
template <typename T> handle<T> handle_of(T *object) noexcept
{
    static_assert(std::is_class_v<T>, "it is for `this`; dg_static makes a handle to anything");
    return handle<T>(dg_handle_at_(object));
}

template <typename To, typename From>
handle<To> static_handle_cast(const detail::reference<From> &from) noexcept
{
    if constexpr (std::is_convertible_v<From *, To *>) {
        return from;
    } else if constexpr (std::is_void_v<From>) {
        return handle<To>(detail::access::word_of(from));
    } else {
        static_assert(detail::is_plain_base<const volatile From, const volatile To>,
                      "static_cast could not do it either");
        return handle<To>(detail::shifted(detail::access::word_of(from),
                                          -detail::offset_of_base<const volatile From, To>()));
    }
}

#ifdef __cpp_rtti
/* None if the object is dead, or no To. */
template <typename To, typename From>
handle<To> dynamic_handle_cast(const detail::reference<From> &from) noexcept
{
    From *const object = detail::access::peek(from);
    To *const found = dynamic_cast<To *>(object);
    return handle<To>(
        found ? detail::shifted(detail::access::word_of(from), detail::distance(object, found))
              : DG_NONE);
}
#endif

template <typename To, typename From>
handle<To> const_handle_cast(const detail::reference<From> &from) noexcept
{
    static_assert(std::is_same_v<const volatile To, const volatile From>);
    return handle<To>(detail::access::word_of(from));
}

/* Runs the destructor and frees the block. False, and harmless, if it is already dead. */
template <typename T> DG_MERGED_ bool kill(handle<T> h)
{
    const bool was_alive = dg_kill(h.raw());
    DG_NO_TAIL_CALL_();
    return was_alive;
}

template <typename T> DG_MERGED_ bool kill(const detail::reference<T> &owner)
{
    return dg::kill(owner.get());
}

/* The same, but it waits for no pin: the last to go does the rest. */
template <typename T> DG_MERGED_ bool retire(const detail::reference<T> &h)
{
    const bool was_alive = dg_retire(h.raw());
    DG_NO_TAIL_CALL_();
    return was_alive;
}

/* Keeps the object alive and in place. False if it was dead, and then using it is reported. */
template <typename T> class pin : private detail::reference<T>
{
    using base = detail::reference<T>;

  public:
    DG_MERGED_ explicit pin(const detail::reference<T> &h) noexcept
        : base(detail::access::word_of(h)),
          address_(static_cast<typename base::element_type *>(dg_pin(h.raw())))
    {
        if (detail::is_subobject(this->raw_) && address_)
            address_ = this->address("dg::pin");
    }
    pin(pin &&other) noexcept
        : base(std::exchange(other.raw_, DG_NONE)), address_(std::exchange(other.address_, nullptr))
    {
    }
    pin(const pin &) = delete;
    pin &operator=(const pin &) = delete;
    DG_MERGED_ ~pin()
    {
        if (address_)
            dg_unpin(this->raw());
    }

    using base::operator->;
    using base::operator*;
    using base::operator[];
    using base::begin;
    using base::end;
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

} // namespace dg

template <typename T> struct std::hash<dg::handle<T>> : dg::detail::hash {
};
