// Built with optimisation: a use after free in an inlined member, through the standard library.
#include <vector>

namespace shop
{
class Basket
{
    std::vector<int> prices{1};

  public:
    __attribute__((always_inline)) static int total(const volatile int *first, int count)
    {
        return *first * count;
    }

    __attribute__((noinline)) int add(int price)
    {
        const int *first = prices.data();
        prices.push_back(price);
        return total(first, price);
    }
};
} // namespace shop

int main(int argc, char **)
{
    shop::Basket basket;
    return basket.add(argc) + 1;
}
