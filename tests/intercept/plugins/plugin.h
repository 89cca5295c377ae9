/* What each test plugin exports, as the variable "plugin". */
#ifndef DANGLE_TESTS_INTERCEPT_PLUGINS_PLUGIN_H
#define DANGLE_TESTS_INTERCEPT_PLUGINS_PLUGIN_H

#include <stdbool.h>
#include <stddef.h>

struct plugin {
    void *(*allocate)(size_t size);
    void (*release)(void *block);

    /* C++ only. */
    bool (*throw_and_catch)(void (*while_catching)(void));
    void (*wait_for_ever)(bool *unwound);
};

#endif
