#include "launch/restart.h"
#include "base/notice.h"
#include "base/sys.h"
#include "base/variables.h"
#include "launch/environment.h"
#include "launch/escapes.h"
#include "launch/executable.h"
#include "launch/selection.h"
#include "report/record.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef ONLY_FOLLOW
#define THIS_LIBRARY_CHECKS false
#else
#define THIS_LIBRARY_CHECKS true
#endif

#define OWN_FILE "/proc/self/exe"
#define MOST_ARGUMENT_BYTES (6 * MIB) /* the kernel's limit */

struct launch {
    char **arguments, **environment;
    const char *file; /* as given to exec */
    bool is_secure, loader_was_run;
};

static struct launch launch_of(char **arguments)
{
    struct launch launch = {.arguments = arguments, .environment = arguments, .file = OWN_FILE};
    while (*launch.environment++)
        continue;
    char **end = launch.environment;
    while (*end)
        end++;
    /* The loader leaves a NULL for each variable that it removes. */
    while (!*end)
        end++;
    for (const Elf64_auxv_t *entry = (void *)end; entry->a_type != AT_NULL; entry++) {
        if (entry->a_type == AT_EXECFN)
            launch.file = (const char *)entry->a_un.a_val;
        launch.is_secure |= entry->a_type == AT_SECURE && entry->a_un.a_val;
        launch.loader_was_run |= entry->a_type == AT_BASE && !entry->a_un.a_val;
    }
    return launch;
}

/* If the kernel put an interpreter in front of the arguments, returns those of the script. */
static char **script_arguments(const struct launch *launch)
{
    char buffer[BINPRM_BUF_SIZE + 1];
    for (char **argument = launch->arguments; *argument && argument[1]; argument++)
        if (strcmp(argument[1], launch->file) == 0)
            return executable_script_line(launch->file, buffer) ? argument + 1 : NULL;
    return NULL;
}

/* After "#!/usr/bin/env python3", the file executed is python3 and the script is an argument. */
static const char *script_behind_env(const struct launch *launch)
{
    char buffer[BINPRM_BUF_SIZE + 1];
    const char *script = launch->arguments[0] ? launch->arguments[1] : NULL;
    const char *line = script ? executable_script_line(script, buffer) : NULL;
    return line && strstr(line, path_tail(launch->arguments[0])) ? script : NULL;
}

static bool is_selected(const struct options *options, const struct launch *launch)
{
    if (!*options->only && !*options->skip)
        return true;
    if (script_arguments(launch))
        return selection_of(options, launch->file, launch->arguments[0]) == SELECTED;
    const char *program = executable_error(launch->file) == 0 ? launch->file : OWN_FILE;
    const char *script = script_behind_env(launch);
    return selection_of(options, script ? script : program, program) == SELECTED;
}

/* True also when /proc cannot tell. */
static bool is_running_file(const char *path)
{
    struct stat running = {0};
    struct stat other = {0};
    return SYS(newfstatat, AT_FDCWD, OWN_FILE, &running, 0) != 0 ||
           (SYS(newfstatat, AT_FDCWD, path, &other, 0) == 0 && running.st_dev == other.st_dev &&
            running.st_ino == other.st_ino);
}

/* When it is run by hand, the loader takes its own arguments off the stack. */
static long execute_loader(const char *loader, char *const *environment)
{
    const size_t size = MOST_ARGUMENT_BYTES * (1 + sizeof(char *));
    long area = SYS(mmap, NULL, size, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (area < 0)
        return area;
    char *line = (char *)area;
    char **arguments = (char **)(line + MOST_ARGUMENT_BYTES);
    long result = sys_read_file("/proc/self/cmdline", line, MOST_ARGUMENT_BYTES);
    size_t count = 0;
    for (char *argument = line; argument - line < result; argument += strlen(argument) + 1)
        arguments[count++] = argument;
    if (count > 0)
        result = SYS(execve, loader, arguments, environment);
    SYS(munmap, area, size);
    return result;
}

/* The same exec where possible, so that the process keeps its name. Returns -errno. */
static long execute_again(const struct launch *launch, char *const *environment)
{
    char **arguments = script_arguments(launch);
    if (arguments)
        return SYS(execve, launch->file, arguments, environment);
    if (!launch->loader_was_run && is_running_file(launch->file))
        return SYS(execve, launch->file, launch->arguments, environment);
    char resolved[PATH_MAX];
    executable_resolve(OWN_FILE, resolved);
    const char *file = is_running_file(resolved) ? resolved : OWN_FILE;
    return launch->loader_was_run ? execute_loader(file, environment)
                                  : SYS(execve, file, launch->arguments, environment);
}

static bool lacks_pool_settings(char *const *environment)
{
    for (const char *const *setting = pool_settings; *setting; setting++)
        if (!environment_value(environment, *setting))
            return true;
    return false;
}

/* preload is a whole entry for the environment, or NULL to keep the present one. */
static void restart(const struct launch *launch, const char *preload, bool without_pools)
{
    size_t count = 0;
    while (launch->environment[count])
        count++;
    const char *environment[count + POOL_SETTING_COUNT + 1];
    for (size_t i = 0; i < count; i++) {
        bool replaced = preload && environment_entry_is(launch->environment[i], PRELOAD_VARIABLE);
        environment[i] = replaced ? preload : launch->environment[i];
    }
    for (const char *const *setting = pool_settings; without_pools && *setting; setting++)
        if (!environment_value(launch->environment, *setting))
            environment[count++] = *setting;
    environment[count] = NULL;
    long error = -execute_again(launch, (char *const *)environment);
    warn("cannot run %s again (errno %ld), so the options only, skip and pools do not apply; it "
         "is %schecked",
         launch->file, error, THIS_LIBRARY_CHECKS ? "" : "not ");
}

static void restart_with_sibling(const struct launch *launch, const char *list, const char *ours,
                                 bool without_pools)
{
    char entry[sizeof PRELOAD_VARIABLE "=" PRELOAD_LIBRARY_NAME + strlen(list)];
    memcpy(entry, PRELOAD_VARIABLE "=", sizeof PRELOAD_VARIABLE);
    struct text value =
        text_in(entry + sizeof PRELOAD_VARIABLE, sizeof entry - sizeof PRELOAD_VARIABLE);
    preload_append_sibling(&value, ours);
    if (strchr(value.bytes, '/') && !strchr(value.bytes, '$') &&
        SYS(faccessat, AT_FDCWD, value.bytes, R_OK) != 0) {
        warn("cannot read %s, so the options only and skip do not apply; %s is %schecked",
             value.bytes, launch->file, THIS_LIBRARY_CHECKS ? "" : "not ");
        return;
    }
    preload_list_append_others(&value, list);
    restart(launch, entry, without_pools);
}

static void restart_without_ours(const struct launch *launch, const char *list)
{
    char entry[sizeof PRELOAD_VARIABLE "=" + strlen(list)];
    memcpy(entry, PRELOAD_VARIABLE "=", sizeof PRELOAD_VARIABLE);
    struct text value =
        text_in(entry + sizeof PRELOAD_VARIABLE, sizeof entry - sizeof PRELOAD_VARIABLE);
    preload_list_append_others(&value, list);
    restart(launch, entry, false);
}

static void remove_ours(char *list)
{
    char buffer[strlen(list) + 1];
    struct text others = text_in(buffer, sizeof buffer);
    preload_list_append_others(&others, list);
    memset(list, 0, sizeof buffer);
    memcpy(list, buffer, others.length);
}

static NOINLINE void apply_options(const struct launch *launch, const char *given, char *list,
                                   const char *ours)
{
    struct options options;
    char buffer[1];
    struct text error = text_in(buffer, sizeof buffer);
    options_set_defaults(&options);
    if (!options_parse(&options, given, &error))
        return; /* settings_load will say why */
    char **words = ours ? script_arguments(launch) : NULL;
    if (ours &&
        selection_skips_tree(launch->environment, launch->file, words ? words : launch->arguments))
        restart_without_ours(launch, list);
    bool checked = !ours || is_selected(&options, launch);
    bool without_pools = checked && options.pools == POOLS_OFF;
    if (ours && checked != THIS_LIBRARY_CHECKS)
        restart_with_sibling(launch, list, ours, without_pools);
    else if (without_pools && lacks_pool_settings(launch->environment))
        restart(launch, NULL, true);
    selection_note_started(launch->environment, launch->file);
    if (ours && options.children == CHILDREN_OFF)
        remove_ours(list);
    else if (ours)
        escapes_watch();
}

static void decide(char **arguments)
{
    struct launch launch = launch_of(arguments);
    if (launch.is_secure)
        return;
    char *list = environment_value(launch.environment, PRELOAD_VARIABLE);
    const char *given = environment_value(launch.environment, OPTIONS_VARIABLE);
    const char *ours = preload_list_find(list, PRELOAD_LIBRARY_NAME);
    if (!THIS_LIBRARY_CHECKS) {
        /* With both in the list, the other one decides. */
        ours = ours ? NULL : preload_list_find(list, FOLLOW_LIBRARY_NAME);
        if (!ours)
            return;
    }
    if (given || !THIS_LIBRARY_CHECKS)
        apply_options(&launch, given ? given : "", list, ours);
    else if (ours)
        escapes_watch();
}

static bool is_decided;

/* TLS is not ready, and neither is the program, so nothing that it could define may be called.
 * environ is set only under dlopen, when it is too late. __libc_stack_end is NULL if the program
 * has its own copy of it. */
void restart_if_known_early(void)
{
    is_decided = environ || __libc_stack_end;
    if (!environ && __libc_stack_end)
        decide((char **)__libc_stack_end + 1);
}

void restart_if_not_decided(char **arguments)
{
    if (!is_decided)
        decide(arguments);
}
