#ifndef DANGLE_TESTS_API_PLUGIN_H
#define DANGLE_TESTS_API_PLUGIN_H

#include <dangle.h>

struct leftovers {
    dg_handle variable, typed, zoned, rooted;
    dg_zone area;
    int assignments;
};

typedef void leave_function(struct leftovers *leftovers);
leave_function plugin_leave;

#endif
