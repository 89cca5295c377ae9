#include "launch/environment.h"

#include "base/text.h"

#include <string.h>

const char *const pool_settings[] = {"PYTHONMALLOC=malloc",
                                     "USE_ZEND_ALLOC=0",
                                     "G_SLICE=always-malloc",
                                     "GLIBCXX_FORCE_NEW=1",
                                     "Malloc=1",
                                     "ARROW_DEFAULT_MEMORY_POOL=system",
                                     "NSS_DISABLE_ARENA_FREE_LIST=1",
                                     NULL};

bool environment_entry_is(const char *entry, const char *name)
{
    if (*entry != *name)
        return false;
    size_t length = strcspn(name, "=");
    return strncmp(entry, name, length) == 0 && entry[length] == '=';
}

char *environment_value(char *const *environment, const char *name)
{
    char *value = NULL;
    for (; environment && *environment; environment++)
        if (environment_entry_is(*environment, name))
            value = strchr(*environment, '=') + 1;
    return value;
}

static size_t entry_length(const char *entry)
{
    return strcspn(entry, PRELOAD_SEPARATORS);
}

static const char *file_name_in(const char *entry)
{
    const char *name = entry + entry_length(entry);
    while (name > entry && name[-1] != '/')
        name--;
    return name;
}

static bool entry_names(const char *entry, const char *name)
{
    return starts_with(file_name_in(entry), name);
}

const char *preload_list_find(const char *list, const char *name)
{
    for (; list && *(list += strspn(list, PRELOAD_SEPARATORS)); list += entry_length(list))
        if (entry_names(list, name))
            return list;
    return NULL;
}

bool preload_list_has_ours(const char *list)
{
    return preload_list_find(list, PRELOAD_LIBRARY_NAME) ||
           preload_list_find(list, FOLLOW_LIBRARY_NAME);
}

void preload_list_append_others(struct text *to, const char *list)
{
    for (; list && *(list += strspn(list, PRELOAD_SEPARATORS)); list += entry_length(list))
        if (!entry_names(list, PRELOAD_LIBRARY_NAME) && !entry_names(list, FOLLOW_LIBRARY_NAME))
            text_format(to, "%s%.*s", to->length ? ":" : "", (int)entry_length(list), list);
}

void preload_append_sibling(struct text *to, const char *entry)
{
    bool follows = entry_names(entry, FOLLOW_LIBRARY_NAME);
    const char *name = file_name_in(entry);
    const char *version = name + strlen(follows ? FOLLOW_LIBRARY_NAME : PRELOAD_LIBRARY_NAME);
    text_format(to, "%.*s%s%.*s", (int)(name - entry), entry,
                follows ? PRELOAD_LIBRARY_NAME : FOLLOW_LIBRARY_NAME, (int)entry_length(version),
                version);
}
