/* A player outlives the room that it is in. The report shows where the room died. */
#include <cstdio>
#include <dangle.hpp>
#include <string>

struct room {
    std::string name;
};

struct player {
    dg::handle<room> place; /* does not own it */
};

int main() // NOLINT(bugprone-exception-escape): running out of memory may end it
{
    dg::unique<room> cellar = dg::make_unique<room>("the cellar");
    const player hero{cellar};
    cellar.reset();
    std::puts(hero.place->name.c_str());
}
