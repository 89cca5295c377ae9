/* Stops with things for gdb to look at. Linked to libdangle.so. */
#include "support/scenario.h"

#include <dangle.hpp>
#include <vector>

// NOLINTBEGIN(misc-non-private-member-variables-in-classes): plain structs
struct Room {
    int visits = 41;
};

struct Hero {
    Room *place;
};
// NOLINTEND(misc-non-private-member-variables-in-classes)

static std::vector<Hero> heroes;
static char *survivors[3000];

SCENARIO(stop)
{
    for (char *&survivor : survivors) {
        dangling(40);
        survivor = make_block(40);
    }
    const dg::unique<Room> owner = dg::make_unique<Room>();
    const dg::handle<Room> stale = dg::make<Room>();
    dg::kill(stale);
    const dg::ptr<Room> checked = new Room;
    heroes = {{nullptr}, {checked}};
    const char *untyped = make_block(24);
    memcpy(const_cast<char *>(untyped) + 8, &heroes[1], sizeof heroes[1]);
    delete checked;
    raise(SIGTRAP);
}
