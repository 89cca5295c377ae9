// Pointers that the standard library leaves dangling.
#include <map>
#include <string>
#include <vector>

namespace
{

int first_of(const std::string &, const volatile char *text)
{
    return *text;
}

} // namespace

int main(int argc, char **argv)
{
    const std::string cause = argc > 1 ? argv[1] : "";
    const char *volatile text = nullptr;
    std::vector<char> letters(40, 'a');
    std::map<std::string, char> table{{"key", 'a'}};
    if (cause == "grown") {
        text = letters.data();
        letters.push_back('b');
    } else if (cause == "erased") {
        text = &table["key"];
        table.erase("key");
    } else if (cause == "temporary") {
        text = std::vector<char>(40, 'a').data();
    } else {
        std::vector<char> inner(40, 'a');
        text = inner.data();
    }
    return first_of(cause, text) + 1;
}
