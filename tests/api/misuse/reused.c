/* Uses a handle after its entry has had as many other owners as the argument says. */
#include <dangle.h>
#include <stdlib.h>

static dg_handle make_victim(void)
{
    return dg_new(24);
}

static void kill_victim(dg_handle victim)
{
    dg_kill(victim);
}

static void bystanders(long count)
{
    for (; count > 1; count--)
        dg_kill(dg_new(32));
    dg_new(32);
}

int main(int argc, char **argv)
{
    dg_handle victim = make_victim();
    kill_victim(victim);
    bystanders(argc > 1 ? strtol(argv[1], NULL, 10) : 1);
    return *DG_PTR(int, victim);
}
