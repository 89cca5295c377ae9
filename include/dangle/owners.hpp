/* dg::unique and dg::counted. */
#ifndef DANGLE_HPP
#error "include <dangle.hpp> instead"
#endif

namespace dg
{

/* The one owner: kills the object when it goes. */
template <typename T> class unique : public detail::reference<T>
{
  public:
    constexpr unique() noexcept = default;
    constexpr unique(std::nullptr_t) noexcept
    {
    }
    explicit unique(handle<T> h) noexcept
    {
        take(h);
    }
    unique(unique &&other) noexcept
    {
        take(other.give_up());
    }
    template <typename U, typename = detail::if_converts<U, T>> unique(unique<U> &&other) noexcept
    {
        take(other.release());
    }
    DG_MERGED_ unique &operator=(unique &&other) noexcept
    {
        reset(other.give_up());
        return *this;
    }
    DG_MERGED_ ~unique()
    {
        reset();
    }

    handle<T> release() noexcept
    {
        if (this->raw_.bits)
            dg_owned_by_(this->raw_, nullptr);
        return give_up();
    }

    DG_MERGED_ void reset(handle<T> h = nullptr) noexcept
    {
        const dg_handle old = this->raw_;
        take(h);
        if (old.bits) {
            dg_drop_(old);
            DG_NO_TAIL_CALL_();
        }
    }

    void swap(unique &other) noexcept
    {
        const handle<T> mine = give_up();
        take(other.give_up());
        other.take(mine);
    }

  private:
    friend struct detail::access;

    /* For a new block of the heap, which need not know its owner. */
    unique(dg_handle h, detail::access) noexcept : detail::reference<T>(h)
    {
    }

    /* A zone destroys an owner before what it owns, and so must know where each is. */
    DG_MERGED_ void take(handle<T> h) noexcept
    {
        this->raw_ = detail::access::word_of(h);
        if (this->raw_.bits)
            dg_owned_by_(this->raw_, &this->raw_);
    }

    handle<T> give_up() noexcept
    {
        return handle<T>(std::exchange(this->raw_, DG_NONE));
    }
};

/* A root, as in DG_ASSIGN(3): a counted or traced zone keeps the object while one refers to it. */
template <typename T> class counted : public detail::reference<T>
{
  public:
    counted() noexcept : counted(handle<T>())
    {
    }
    counted(std::nullptr_t) noexcept : counted()
    {
    }
    DG_MERGED_ explicit counted(handle<T> h) noexcept
    {
        reset(h);
    }
    DG_MERGED_ counted(const counted &other) noexcept : counted(other.get())
    {
    }
    counted(counted &&other) noexcept : counted(other.get())
    {
        other.reset();
    }
    template <typename U, typename = detail::if_converts<U, T>>
    counted(const counted<U> &other) noexcept : counted(handle<T>(other))
    {
    }
    template <typename U, typename = detail::if_converts<U, T>>
    counted(counted<U> &&other) noexcept : counted(handle<T>(other))
    {
        other.reset();
    }
    // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): the new reference is counted first
    DG_MERGED_ counted &operator=(const counted &other) noexcept
    {
        reset(other.get());
        return *this;
    }
    DG_MERGED_ counted &operator=(counted &&other) noexcept
    {
        /* other may be part of the object that this lets go of. */
        reset(counted(std::move(other)).get());
        return *this;
    }
    DG_MERGED_ ~counted()
    {
        reset();
    }

    DG_MERGED_ void reset(handle<T> h = nullptr) noexcept
    {
        dg_share_(&this->raw_, detail::access::word_of(h));
        DG_NO_TAIL_CALL_();
    }

    void swap(counted &other) noexcept
    {
        std::swap(*this, other);
    }

    std::size_t use_count() const noexcept
    {
        return dg_reference_count(this->raw());
    }

  private:
    friend struct detail::access;

    /* For a new object, whose count is 1 already. */
    counted(dg_handle h, detail::access) noexcept : detail::reference<T>(h)
    {
    }
};

/* The casts of an owner give an owner. A unique that cannot be cast keeps its object. */
#define DG_OWNER_CASTS_(cast)                                                                      \
    template <typename To, typename From> counted<To> cast(const counted<From> &from) noexcept     \
    {                                                                                              \
        return counted<To>(dg::cast<To>(from.get()));                                              \
    }                                                                                              \
    template <typename To, typename From> unique<To> cast(unique<From> &&from) noexcept            \
    {                                                                                              \
        const handle<To> found = dg::cast<To>(from.get());                                         \
        if (found)                                                                                 \
            from.release();                                                                        \
        return unique<To>(found);                                                                  \
    }

DG_OWNER_CASTS_(static_handle_cast)
DG_OWNER_CASTS_(const_handle_cast)
#ifdef __cpp_rtti
DG_OWNER_CASTS_(dynamic_handle_cast)
#endif

#undef DG_OWNER_CASTS_

} // namespace dg

template <typename T> struct std::hash<dg::unique<T>> : dg::detail::hash {
};

template <typename T> struct std::hash<dg::counted<T>> : dg::detail::hash {
};
