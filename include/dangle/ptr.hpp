/* dg::ptr: a T * that is checked at each use. See dangle.hpp(3). */
#ifndef DANGLE_HPP
#error "include <dangle.hpp> instead"
#endif

namespace dg
{

template <typename T> class ptr
{
    template <typename Number>
    using if_number = std::enable_if_t<std::is_convertible_v<Number, std::ptrdiff_t>>;

  public:
    using element_type = T;
    using value_type = std::remove_cv_t<T>;
    using difference_type = std::ptrdiff_t;
    using pointer = T *;
    using reference = std::add_lvalue_reference_t<T>;
    using iterator_category = std::random_access_iterator_tag;

    constexpr ptr() noexcept = default;
    constexpr ptr(T *address) noexcept
        : address_(address), key_(__builtin_is_constant_evaluated() ? 0 : key_of(address))
    {
    }
    template <typename U, typename = detail::if_converts<U, T>>
    constexpr ptr(const ptr<U> &other) noexcept : address_(other.address_), key_(other.key_)
    {
    }

    /* These are uses. So are * and [], which go through the conversion. */

    DG_MERGED_ T *get() const
    {
#ifdef DG_UNCHECKED
        return address_;
#else
        if (__builtin_expect(dg_key_holds_(key_), 1))
            return address_;
        return static_cast<T *>(dg_ref_check_(as_ref(), DG_SITE_("dg::ptr")));
#endif
    }

    DG_MERGED_ operator T *() const
    {
        return get();
    }

    DG_MERGED_ T *operator->() const
    {
        return get();
    }

    /* For static_cast and C's casts. */
    template <typename U, typename = std::enable_if_t<!std::is_convertible_v<T *, U *>>>
    DG_MERGED_ explicit operator U *() const
    {
        return (U *)get();
    }

    /* The rest are not, and are harmless once the block is freed. */

    constexpr T *unchecked() const noexcept
    {
        return address_;
    }

    /* False once the block is freed. */
    bool alive() const noexcept
    {
#ifdef DG_UNCHECKED
        return true;
#else
        return dg_key_holds_(key_) || dg_ref_alive(as_ref());
#endif
    }

    constexpr explicit operator bool() const noexcept
    {
        return address_ != nullptr;
    }

    template <typename Word,
              std::enable_if_t<std::is_same_v<Word, uintptr_t> || std::is_same_v<Word, intptr_t>,
                               long> = 0>
    explicit operator Word() const noexcept
    {
        return reinterpret_cast<Word>(address_);
    }

    template <typename Number, typename = if_number<Number>>
    constexpr ptr &operator+=(Number count) noexcept
    {
        address_ += count;
        return *this;
    }

    template <typename Number, typename = if_number<Number>>
    constexpr ptr &operator-=(Number count) noexcept
    {
        address_ -= count;
        return *this;
    }

    /* clang-format off */
    constexpr ptr &operator++() noexcept { return *this += 1; }
    constexpr ptr &operator--() noexcept { return *this -= 1; }
    constexpr ptr operator++(int) noexcept { return ++*this - 1; }
    constexpr ptr operator--(int) noexcept { return --*this + 1; }
    /* clang-format on */

    template <typename Number,
              std::enable_if_t<!std::is_class_v<Number>, if_number<Number>> * = nullptr>
    friend constexpr ptr operator+(ptr p, Number count) noexcept
    {
        return p += count;
    }

    template <typename Number,
              std::enable_if_t<!std::is_class_v<Number>, if_number<Number>> * = nullptr>
    friend constexpr ptr operator+(Number count, ptr p) noexcept
    {
        return p += count;
    }

    template <typename Number,
              std::enable_if_t<!std::is_class_v<Number>, if_number<Number>> * = nullptr>
    friend constexpr ptr operator-(ptr p, Number count) noexcept
    {
        return p -= count;
    }

  private:
    template <typename> friend class ptr;

    static uint64_t key_of([[maybe_unused]] T *address) noexcept
    {
#ifdef DG_UNCHECKED
        return 0;
#else
        return address ? dg_ref_of(address).key : 0;
#endif
    }

    dg_ref as_ref() const noexcept
    {
        return {const_cast<void *>(static_cast<const volatile void *>(address_)), key_};
    }

    T *address_ = nullptr;
    uint64_t key_ = 0;
};

/* An operator on two ptrs, or on a ptr and a pointer, which looks only at the addresses. */
// NOLINTBEGIN(bugprone-macro-parentheses): an operator cannot have them
#define DG_ON_ADDRESSES_(op)                                                                       \
    template <typename T, typename U>                                                              \
    constexpr auto operator op(const ptr<T> &a, const ptr<U> &b) noexcept                          \
    {                                                                                              \
        return a.unchecked() op b.unchecked();                                                     \
    }                                                                                              \
    template <typename T, typename U> constexpr auto operator op(const ptr<T> &a, U *b) noexcept   \
    {                                                                                              \
        return a.unchecked() op b;                                                                 \
    }                                                                                              \
    template <typename T, typename U> constexpr auto operator op(T *a, const ptr<U> &b) noexcept   \
    {                                                                                              \
        return a op b.unchecked();                                                                 \
    }

/* nullptr, NULL and 0. */
#define DG_ON_NULL_(op)                                                                            \
    template <typename T> constexpr bool operator op(const ptr<T> &a, std::nullptr_t) noexcept     \
    {                                                                                              \
        return a.unchecked() op nullptr;                                                           \
    }                                                                                              \
    template <typename T> constexpr bool operator op(std::nullptr_t, const ptr<T> &a) noexcept     \
    {                                                                                              \
        return a.unchecked() op nullptr;                                                           \
    }
// NOLINTEND(bugprone-macro-parentheses)

DG_ON_ADDRESSES_(==)
DG_ON_ADDRESSES_(!=)
DG_ON_ADDRESSES_(<)
DG_ON_ADDRESSES_(>)
DG_ON_ADDRESSES_(<=)
DG_ON_ADDRESSES_(>=)
DG_ON_ADDRESSES_(-)
DG_ON_NULL_(==)
DG_ON_NULL_(!=)

#undef DG_ON_ADDRESSES_
#undef DG_ON_NULL_

/* Printing an address is no use of it, but printing a string is. */
template <typename Character, typename Traits, typename T>
std::basic_ostream<Character, Traits> &operator<<(std::basic_ostream<Character, Traits> &stream,
                                                  const ptr<T> &p)
{
    constexpr bool is_string = std::is_same_v<const T, const Character> ||
                               std::is_same_v<const T, const char> ||
                               std::is_same_v<const T, const unsigned char>;
    return stream << (is_string ? p.get() : p.unchecked());
}

} // namespace dg

template <typename T> struct std::hash<dg::ptr<T>> {
    std::size_t operator()(const dg::ptr<T> &p) const noexcept
    {
        return std::hash<T *>()(p.unchecked());
    }
};
