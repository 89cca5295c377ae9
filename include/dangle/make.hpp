/* dg::make and its kin. */
#ifndef DANGLE_HPP
#error "include <dangle.hpp> instead"
#endif

namespace dg
{

/* Whether compaction may move a T with memmove. Specialise it to say so of your own type. */
template <typename T> struct is_relocatable : std::is_trivially_copyable<T> {
};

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

template <typename T> void destroy(void *block, std::size_t size) noexcept
{
    for (std::size_t count = size / sizeof(T); count > 0; count--)
        std::destroy_at(static_cast<T *>(block) + count - 1);
}

template <typename T> using element_of = std::remove_cv_t<std::remove_extent_t<T>>;

/* For a T[], the one argument is the number of elements. */
template <typename T, typename... Arguments>
DG_MERGED_ std::size_t size_for([[maybe_unused]] const Arguments &...arguments)
{
    static_assert(std::extent_v<T> == 0, "write make<T[]>(count)");
    if constexpr (std::is_array_v<T>) {
        static_assert(sizeof...(arguments) == 1, "write make<T[]>(count)");
        const auto count = static_cast<std::size_t>((arguments, ...));
        if (count > SIZE_MAX / sizeof(element_of<T>))
            out_of_memory();
        return count * sizeof(element_of<T>);
    } else {
        return sizeof(T);
    }
}

/* If the constructor throws, the block is freed and no destructor runs. */
class construction
{
  public:
    explicit construction(dg_object_ object) noexcept : object_(object)
    {
    }
    construction(const construction &) = delete;
    construction &operator=(const construction &) = delete;
    DG_MERGED_ ~construction()
    {
        if (object_.address)
            dg_retire(object_.h);
    }

    template <typename T, typename... Arguments> DG_MERGED_ dg_handle run(Arguments &&...arguments)
    {
        using element = element_of<T>;
        if (!object_.address)
            out_of_memory();
        if constexpr (std::is_array_v<T>)
            std::uninitialized_value_construct_n(static_cast<element *>(object_.address),
                                                 static_cast<std::size_t>((arguments, ...)));
        else if constexpr (std::is_constructible_v<element, Arguments...>)
            ::new (object_.address) element(std::forward<Arguments>(arguments)...);
        else
            ::new (object_.address) element{std::forward<Arguments>(arguments)...};
        object_.address = nullptr;
        dg_destructor_ *destructor = nullptr;
        if constexpr (!std::is_trivially_destructible_v<element>)
            destructor = destroy<element>;
        dg_object_ready_(object_.h, destructor,
                         is_relocatable<element>::value ? DG_RELOCATABLE_ : 0);
        return object_.h;
    }

  private:
    dg_object_ object_;
};

template <typename T, typename... Arguments>
DG_MERGED_ dg_handle create(unsigned how, Arguments &&...arguments)
{
    return construction(dg_object_new_(size_for<T>(arguments...), alignof(element_of<T>), how))
        .run<T>(std::forward<Arguments>(arguments)...);
}

template <typename Argument> dg_argument_ place_of(Argument &argument) noexcept
{
    return {reinterpret_cast<uintptr_t>(std::addressof(argument)), 0, DG_NONE, false, false};
}

template <typename Argument> dg_argument_ target_of([[maybe_unused]] Argument &argument) noexcept
{
    if constexpr (std::is_pointer_v<Argument>)
        return {reinterpret_cast<uintptr_t>(argument), 0, DG_NONE, true, false};
    else
        return {0, 0, DG_NONE, true, false};
}

/* Lets go of a zone's new block, and of the blocks that its arguments are in. */
class holding
{
  public:
    holding(dg_handle h, const dg_argument_ *arguments, std::size_t count) noexcept
        : h_(h), arguments_(arguments), count_(count)
    {
    }
    holding(const holding &) = delete;
    holding &operator=(const holding &) = delete;
    ~holding()
    {
        dg_object_leave_(h_, arguments_, count_);
    }

  private:
    dg_handle h_;
    const dg_argument_ *arguments_;
    std::size_t count_;
};

/* Making room may move the blocks that the arguments are in, so the library is told of them. */
template <typename T, std::size_t... indices, typename... Arguments>
DG_MERGED_ dg_handle create_in(dg_zone zone, std::index_sequence<indices...>,
                               Arguments &&...arguments)
{
    constexpr std::size_t count = 2 * sizeof...(arguments);
    dg_argument_ places[count + 1] = {place_of(arguments)..., target_of(arguments)...};
    const dg_object_ object =
        dg_object_new_in_(zone, size_for<T>(arguments...), alignof(element_of<T>), places, count);
    const holding held(object.h, places, count);
    return construction(object).run<T>(std::forward<Arguments>(
        *reinterpret_cast<std::remove_reference_t<Arguments> *>(places[indices].address))...);
}

} // namespace detail

/* For a T[], the one argument is the number of elements. */
template <typename T, typename... Arguments> DG_MERGED_ handle<T> make(Arguments &&...arguments)
{
    return handle<T>(detail::create<T>(0, std::forward<Arguments>(arguments)...));
}

template <typename T, typename... Arguments>
DG_MERGED_ handle<T> make_in(dg_zone zone, Arguments &&...arguments)
{
    return handle<T>(detail::create_in<T>(zone, std::index_sequence_for<Arguments...>(),
                                          std::forward<Arguments>(arguments)...));
}

template <typename T, typename... Arguments>
DG_MERGED_ unique<T> make_unique(Arguments &&...arguments)
{
    return detail::access::adopt<unique<T>>(
        detail::create<T>(0, std::forward<Arguments>(arguments)...));
}

template <typename T, typename... Arguments>
DG_MERGED_ counted<T> make_counted(Arguments &&...arguments)
{
    return detail::access::adopt<counted<T>>(
        detail::create<T>(DG_SHARED_, std::forward<Arguments>(arguments)...));
}

} // namespace dg
