/* What the libraries take from glibc, and what they replace, against glibc's own list. */
#include "support/run.h"

#include <criterion/criterion.h>
#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <stdlib.h>
#include <string.h>

static const char *const allowed_imports[] = {
    /* Variables, which cannot be wrapped. */
    "_*environ|_r_debug|__libc_stack_end|__libc_single_threaded|_sys_errlist|_sys_nerr",
    "__stack_chk_guard",
    /* The compiler and the start-up files call these. */
    "__errno_location|__stack_chk_fail|__cxa_finalize|__gmon_start__|_ITM_.*",
    "_Unwind_Resume|__gcc_personality_v0",
    /* glibc's reserved names for its hooks at exit, fork and longjmp. */
    "__cxa_(atexit|at_quick_exit|thread_atexit_impl)|_IO_list_.*",
    "_pthread_cleanup_(push|pop)",
    /* Its reserved names for what is needed before anything can be looked up. */
    "__sigaction|_dl_find_object",
    /* Its reserved name, by which libgcc asks at start-up what atomic instructions an ARM has. */
    "__getauxval",
    /* Weak in a build for glibc 2.31, which lacks them, and never called while allocating. */
    "pthread_attr_getsigmask_np|strerrordesc_np",
    /* Never called: in such a build they make the loader bring in libdl and libpthread. */
    "dlinfo|pthread_getconcurrency",
    /* libdangle.so ends the process as the program would, after its handlers have begun to run. */
    "exit",
    /* Weak: they show that a sanitizer is there, and tell it of our locks. */
    "__[at]san_.*",
    /* dangle-valgrind has the run-time libraries free their blocks before it looks for leaks. */
    "__libc_freeres|_ZN9__gnu_cxx9__freeresEv",
};

Test(imports, are_only_those_allowed)
{
    const char *const *library = LIST(PRELOAD_LIBRARY, BUILD_DIR "/.libs/libdangle.so");
    for (; *library; library++) {
        char *rest = (char *)RUN("nm", "-D", "--undefined-only", *library).out;
        cr_assert(strstr(rest, "environ"));
        while (*rest) {
            const char *line = strsep(&rest, "\n");
            bool is_allowed = false;
            for (size_t i = 0; i < sizeof allowed_imports / sizeof *allowed_imports; i++)
                is_allowed |= matches(line, format(" (%s)(@.*)?$", allowed_imports[i]));
            cr_expect(is_allowed, "%s needs%s; see shim/elf/unwrapped.def", *library,
                      strrchr(line, ' '));
        }
    }
}

struct symbol {
    const char *address, *name, *version;
};

struct symbols {
    struct symbol *each;
    size_t count;
};

static struct symbols functions_of(const char *library)
{
    char *rest = (char *)RUN("nm", "-D", "--defined-only", "--with-symbol-versions", library).out;
    struct symbols symbols = {calloc(count_of(rest, "\n") + 1, sizeof(struct symbol)), 0};
    while (*rest) {
        char *line = strsep(&rest, "\n");
        struct symbol symbol = {.address = strsep(&line, " ")};
        char type = *strsep(&line, " ");
        symbol.name = strsep(&line, "@");
        symbol.version = line ? line + (*line == '@') : "";
        if (strchr("TWi", type) && strcmp(symbol.version, "GLIBC_PRIVATE") != 0)
            symbols.each[symbols.count++] = symbol;
    }
    cr_assert_gt(symbols.count, 100, "%s", library);
    return symbols;
}

static struct symbols ours, libc;

static void read_symbols(void)
{
    Dl_info info;
    cr_assert(dladdr(dlsym(RTLD_NEXT, "gnu_get_libc_version"), &info));
    ours = functions_of(PRELOAD_LIBRARY);
    libc = functions_of(info.dli_fname);
}

// NOLINTBEGIN(bugprone-macro-parentheses): item is a name
#define FOR_EACH(item, list)                                                                       \
    for (const struct symbol *item = (list).each; item < (list).each + (list).count; item++)
// NOLINTEND(bugprone-macro-parentheses)

/* With a NULL version, in any. One of ours that has no version stands in for all. */
static const struct symbol *replacement(const char *name, const char *version)
{
    FOR_EACH(symbol, ours)
    {
        if (strcmp(symbol->name, name) == 0 &&
            (!version || !matches(symbol->version, "^GLIBC") || !strcmp(symbol->version, version)))
            return symbol;
    }
    return NULL;
}

TestSuite(table, .init = read_symbols);

Test(table, has_every_system_call_that_is_given_memory)
{
    const char *exempt =
        /* They take no pointer. */
        "^(alarm|close.*|dup.*|epoll_create1?|eventfd|fallocate|fanotify_init|fch(dir|mod|own)|"
        "f(data)?sync|flock|v?fork|fsmount|ftruncate|[gs]et(e|re|res|fs)?[ug]id|"
        "[gs]et(pgid|pgrp|p?pid|priority|sid|tid)|inotify_(init1?|rm_watch)|io(perm|pl)|(tg)?kill|"
        "listen|lseek|(msg|sem|shm)get|pause|personality|pidfd_(getfd|open)|pkey_(alloc|free)|"
        "process_mrelease|readahead|reboot|sched_(get_priority_m..|getscheduler|yield)|setns|"
        "shutdown|socket|sync.*|tee|timer_(delete|getoverrun)|timerfd_create|umask|unshare|vhangup|"
        /* They name pages, and neither read nor write them. */
        "brk|m(un)?(lock.*|map)|mremap|msync|mseal|pkey_mprotect|remap_file_pages|shm(at|dt)|"
        /* Linux no longer has them, and libc's syslog is something else. */
        "(create|query)_module|get_kernel_syms|nfsservctl|(get|put)pmsg|syslog)$";
    const char *numbers =
        run((struct command){.argv = LIST("cc", "-E", "-dM", "-include", "sys/syscall.h", "-")})
            .out;
    if (!*numbers)
        cr_skip_test("there is no compiler");
    cr_assert(strstr(numbers, " __NR_read "));
    FOR_EACH(symbol, libc)
    {
        if (strstr(numbers, format(" __NR_%s ", symbol->name)) && !matches(symbol->name, exempt))
            cr_expect(replacement(symbol->name, symbol->version), "%s@%s", symbol->name,
                      symbol->version);
    }
}

static bool is_checked(const char *name)
{
    static const char *table;
    if (!table)
        table = format("%s%s%s%s", read_file(SOURCE_DIR "/shim/intercept/calls/system_calls.def"),
                       read_file(SOURCE_DIR "/shim/intercept/calls/strings.def"),
                       read_file(SOURCE_DIR "/shim/intercept/calls/printing.c"),
                       read_file(SOURCE_DIR "/shim/intercept/calls/streams.c"));
    return replacement(name, NULL) && matches(table, format("[( ]%s[,)]", name));
}

Test(table, has_the_fortified_large_file_and_unlocked_names)
{
    FOR_EACH(symbol, libc)
    {
        if (replacement(symbol->name, NULL))
            continue;
        char *plain = strdup(symbol->name + strspn(symbol->name, "_"));
        for (const char *const *end = LIST("_chk", "_2", "64", "_unlocked"); *end; end++)
            if (strlen(plain) > strlen(*end) && !strcmp(plain + strlen(plain) - strlen(*end), *end))
                plain[strlen(plain) - strlen(*end)] = '\0';
        /* Two are left from the days of libio's headers, and two are named for _Float64. */
        cr_expect(!is_checked(plain) ||
                      matches(symbol->name, "^(__asprintf|__vsnprintf|...tof64)$"),
                  "%s", symbol->name);
        free(plain);
    }
}

Test(table, tells_apart_the_versions_that_differ)
{
    FOR_EACH(symbol, libc)
    {
        const struct symbol *own = replacement(symbol->name, symbol->version);
        cr_expect(own || !replacement(symbol->name, NULL), "%s@%s", symbol->name, symbol->version);
        if (!own || strcmp(symbol->name, "memcpy") == 0 || !is_checked(symbol->name))
            continue;
        FOR_EACH(other, libc)
        {
            if (!strcmp(other->name, symbol->name) && strcmp(other->address, symbol->address) != 0)
                cr_expect_neq(own, replacement(other->name, other->version), "%s", symbol->name);
        }
    }
}

static bool is_of_a_later_glibc(const struct symbol *symbol)
{
    return matches(symbol->version, "^GLIBC_") &&
           strverscmp(symbol->version, format("GLIBC_%s", gnu_get_libc_version())) > 0;
}

Test(table, has_the_functions_of_later_glibcs_but_hides_them_from_this_one)
{
    for (const char *const *name = LIST("stat", "epoll_pwait2", "strlcpy", "__isoc23_strtol");
         *name; name++)
        cr_expect(replacement(*name, NULL), "%s", *name);
    const char *exports = RUN("nm", "-D", "--with-symbol-versions", (PRELOAD_LIBRARY)).out;
    FOR_EACH(own, ours)
    {
        /* These got a new default version when they moved into libc. */
        if (is_of_a_later_glibc(own) && !matches(own->name, "^(pthread|timer)_"))
            cr_expect(!strstr(exports, format(" %s@@", own->name)) &&
                          !strstr(exports, format(" %s\n", own->name)),
                      "%s", own->name);
    }
}

Test(table, exports_only_what_glibc_or_the_cxx_runtime_has)
{
    void *runtime = dlopen("libstdc++.so.6", RTLD_NOW);
    cr_assert(runtime && dlopen("librt.so.1", RTLD_NOW | RTLD_GLOBAL));
    FOR_EACH(own, ours)
    {
        bool is_known = dlsym(runtime, own->name) || dlsym(RTLD_DEFAULT, own->name) ||
                        matches(own->name, "^(dg_.*|cfree|free(_aligned)?_sized|_Fork|close_range|"
                                           "closefrom|mallinfo2)$");
        is_known |= is_of_a_later_glibc(own);
        FOR_EACH(symbol, libc)
        {
            is_known |= strcmp(symbol->name, own->name) == 0;
        }
        cr_expect(is_known, "%s", own->name);
    }
}
