// One bug in three stages, chosen by STAGE: a plain pointer, dg::ptr, and handles.
#include <cstdio>
#include <dangle.hpp>

struct Room {
    int visits = 0;
};

#if STAGE == 1
using RoomRef = Room *;
#elif STAGE == 2
using RoomRef = dg::ptr<Room>;
#else
using RoomRef = dg::handle<Room>;
#endif

struct Hero {
    RoomRef place;
};

int main()
{
#if STAGE == 1 || STAGE == 2
    Hero hero{new Room};
    delete hero.place;
    const RoomRef attic = new Room;
#else
    Hero hero{dg::make<Room>()};
    dg::kill(hero.place);
    const RoomRef attic = dg::make<Room>();
#endif
    hero.place->visits++;
    std::printf("the attic has had %d visits\n", attic->visits);
    return 0;
}
