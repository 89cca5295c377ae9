#include "base/settings.h"

#include "base/lock.h"
#include "base/sys.h"
#include "base/variables.h"

#include <string.h>
#include <unistd.h>

struct options settings_in_force;
atomic_bool settings_loaded;

/* What the program gave to putenv may be the very block that is being reported. */
static bool can_read(const char *entry)
{
    return (uintptr_t)entry > (uintptr_t)__libc_stack_end || sys_readable((uintptr_t)entry);
}

const char *settings_getenv(const char *name)
{
    return variable_value(name, can_read);
}

/* The program may change directory before the path is used. */
static void make_absolute(char path[static PATH_MAX])
{
    char buffer[PATH_MAX] = "";
    if (!path[0] || path[0] == '/' || SYS(getcwd, buffer, sizeof buffer) <= 0)
        return;
    struct text whole = {.bytes = buffer, .capacity = sizeof buffer, .length = strlen(buffer)};
    text_format(&whole, "/%s", path);
    if (!whole.cut)
        memcpy(path, buffer, whole.length + 1);
}

static void read_settings(void)
{
    options_set_defaults(&settings_in_force);
    const char *list = settings_getenv(OPTIONS_VARIABLE);
    if (!list)
        return;
    char buffer[512];
    struct text error = text_in(buffer, sizeof buffer);
    text_format(&error, "dangle: " OPTIONS_VARIABLE ": ");
    if (!options_parse(&settings_in_force, list, &error)) {
        buffer[error.length] = '\n';
        sys_write_all(STDERR_FILENO, buffer, error.length + 1);
        SYS(exit_group, EXIT_BAD_USAGE);
    }
    for (size_t i = 0; i < option_count; i++)
        if (option_specs[i].type == OPTION_PATH)
            make_absolute((char *)&settings_in_force + option_specs[i].offset);
}

void settings_load(void)
{
    static struct lock lock;
    lock_acquire(&lock);
    if (!settings_loaded) {
        read_settings();
        settings_loaded = true;
    }
    lock_release(&lock);
}
