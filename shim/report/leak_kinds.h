/* The values of the options show_leaks and fail_leaks. */
#ifndef DANGLE_REPORT_LEAK_KINDS_H
#define DANGLE_REPORT_LEAK_KINDS_H

#include "base/options.h"
#include "report/diagnosis.h"

/* Each has a bit for each enum leak_kind. */
struct leak_choice {
    unsigned shown, failing;
};

/* Leaves *kinds alone if the list is empty. */
static inline bool leak_kinds_parse(const char *key, const char *list, unsigned *kinds,
                                    struct text *error)
{
    static const struct {
        const char *name;
        unsigned kinds;
    } words[] = {{"direct", 1U << LEAK_DEFINITE},
                 {"indirect", 1U << LEAK_INDIRECT},
                 {"possible", 1U << LEAK_POSSIBLE},
                 {"all", (1U << LEAK_REACHABLE) - 1},
                 {"none", 0}};
    if (*list)
        *kinds = 0;
    for (size_t length; *list; list += length + (list[length] == ',')) {
        length = strcspn(list, ",");
        size_t i = 0;
        while (i < COUNT_OF(words) &&
               (strlen(words[i].name) != length || !starts_with(list, words[i].name)))
            i++;
        if (i == COUNT_OF(words)) {
            text_format(error,
                        "bad value '%.*s' for option %s; the choices are direct, indirect, "
                        "possible, all, none",
                        (int)length, list, key);
            return false;
        }
        *kinds |= words[i].kinds;
    }
    return true;
}

static inline bool leak_choice_parse(const struct options *options, struct leak_choice *choice,
                                     struct text *error)
{
    *choice = (struct leak_choice){.shown = (1U << LEAK_REACHABLE) - 1,
                                   .failing = 1U << LEAK_DEFINITE | 1U << LEAK_INDIRECT};
    return leak_kinds_parse("show_leaks", options->show_leaks, &choice->shown, error) &&
           leak_kinds_parse("fail_leaks", options->fail_leaks, &choice->failing, error);
}

#endif
