/* Where errors go. One sink writes Dangle's own text and JSON, and one writes Memcheck's text and
 * XML. Each applies its own suppressions, counts in its own way, and chooses the exit status. */
#ifndef DANGLE_REPORT_SINK_H
#define DANGLE_REPORT_SINK_H

#include "report/leak_group.h"
#include "report/record.h"

/* The functions are called with the report lock held, unless a comment says otherwise. */
struct sink {
    bool logs_every_end;  /* so it wants to hear of each fatal signal, and has leaks sought at _exit
                           */
    bool lists_reachable; /* it has a use for groups of LEAK_REACHABLE */

    /* Reads its settings and opens its files. Ends the process if it cannot. */
    void (*start)(void);

    enum verdict (*error)(const struct error *error);

    /* Without the lock: whether the group's frames will be wanted. */
    bool (*names_leak)(const struct leak_group *group);

    /* Returns what error_report_leaks does. */
    size_t (*leaks)(const struct leak_group *groups, size_t count);

    /* The process is dying of a signal. crash is NULL if nothing else is known. */
    void (*death)(int signal_number, const struct report *crash);

    /* Without the lock, and may be NULL: exit() has run its handlers; the last checks follow. */
    void (*exit_handlers_done)(void);

    /* May be NULL: the program has ended, and only the last checks follow. */
    void (*program_ended)(void);

    /* Writes the closing summary. Returns the status to exit with in place of the program's. */
    int (*finish)(int status);

    /* In a forked child, which starts its own count. */
    void (*forked)(void);
};

extern const struct sink dangle_sink, memcheck_sink;

/* The one that the environment asks for. Needs no lock. */
const struct sink *sink(void);

/* The same, started. The first is for a caller that holds the lock. */
const struct sink *sink_started(void);
const struct sink *sink_start(void);

#endif
