/* The variables that carry checking from a program to its children. */
#ifndef DANGLE_LAUNCH_ENVIRONMENT_H
#define DANGLE_LAUNCH_ENVIRONMENT_H

#include "base/text.h"
#include "report/install_paths.h"

#define PRELOAD_VARIABLE "LD_PRELOAD"
#define PRELOAD_SEPARATORS " :"

/* Takes the place of PRELOAD_LIBRARY_NAME in a program that is not to be checked. */
#define FOLLOW_LIBRARY_NAME "libdangle-follow.so"

/* What pools=off sets, as NAME=value. NULL follows the last. */
#define POOL_SETTING_COUNT 7
extern const char *const pool_settings[POOL_SETTING_COUNT + 1];

/* Whether entry, which is NAME=value, is for the variable. name may have an "=value" too. */
bool environment_entry_is(const char *entry, const char *name);

/* The last value, as the loader takes it, or NULL. environment may be NULL. */
char *environment_value(char *const *environment, const char *name);

/* Where a list like LD_PRELOAD's has a library whose file name starts so, or NULL. */
const char *preload_list_find(const char *list, const char *name);

bool preload_list_has_ours(const char *list);

/* Appends the libraries in list that are not ours, with a colon before each unless to is empty. */
void preload_list_append_others(struct text *to, const char *list);

/* Appends the path of one of our libraries, given an entry of such a list that names the other. */
void preload_append_sibling(struct text *to, const char *entry);

#endif
