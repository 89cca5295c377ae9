/* The options and their syntax. Pure: nothing here reads the environment or prints. */
#ifndef DANGLE_BASE_OPTIONS_H
#define DANGLE_BASE_OPTIONS_H

#include "base/text.h"

#include <linux/limits.h>

#define OPTIONS_VARIABLE "DANGLE_OPTIONS"
#define MAX_STACK_DEPTH 256

enum heap_mode {
    MODE_EXACT,
    MODE_FAST,
    MODE_SAMPLE,
    MODE_ADAPTIVE
};
enum fence_side {
    FENCE_AUTO,
    FENCE_AFTER,
    FENCE_BEFORE,
    FENCE_OFF
};
enum child_checking {
    CHILDREN_ON,
    CHILDREN_OFF
};
enum pool_use {
    POOLS_ON,
    POOLS_OFF
};
enum back_end {
    REVOKE_AUTO,
    REVOKE_GUARD,
    REVOKE_UFFD,
    REVOKE_MPROTECT,
    REVOKE_NONE
};
enum holder_search {
    HOLDERS_ON,
    HOLDERS_OFF
};

enum frames_shown {
    FRAMES_SHORT,
    FRAMES_ALL
};

enum unset_checking {
    UNSET_ON,
    UNSET_STRICT,
    UNSET_OFF
};

enum report_format {
    FORMAT_TEXT,
    FORMAT_JSON
};

struct options {
#define CHOICE(key, type, names, help) type key;
#define NUMBER(key, initial, lowest, highest, help) int key;
#define POWER NUMBER
#define SWITCH(key, help) bool key;
#define PATH(key, help) char key[PATH_MAX];
#define TEXT PATH
#include "base/options.def"
#undef CHOICE
#undef NUMBER
#undef POWER
#undef SWITCH
#undef PATH
#undef TEXT
};

enum option_type {
    OPTION_CHOICE,
    OPTION_NUMBER,
    OPTION_SWITCH,
    OPTION_PATH,
    OPTION_TEXT
};

struct option_spec {
    const char *key, *help;
    const char *choices; /* separated by ", " */
    size_t offset;
    enum option_type type;
    int initial, lowest, highest;
    bool powers_of_two;
};

extern const struct option_spec option_specs[];
extern const size_t option_count;

void options_set_defaults(struct options *options);

/* A '-' in the key stands for '_'. If there is no such option, returns NULL and says so in error.
 */
const struct option_spec *option_find(const char *key, size_t length, struct text *error);

/* value is NULL for a bare key. On failure, error names the value and the valid choices. */
bool option_set(struct options *options, const struct option_spec *spec, const char *value,
                struct text *error);

/* Applies "key=value:key=value". In a value, "\:" is a colon and "\\" a backslash. */
bool options_parse(struct options *options, const char *list, struct text *error);

#endif
