/* Whatever is exported is promised for ever, and whatever is an option must be in the manual. */
#include "base/options.h"
#include "heap/aliased/window.h"
#include "support/run.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>

static char *exports_of(const char *library)
{
    struct outcome outcome =
        RUN("sh", "-c", "nm -DP --defined-only \"$0\" | cut -d' ' -f1", library);
    cr_assert_gt(count_of(outcome.out, "dg_"), 10, "%s", outcome.err);
    return (char *)outcome.out;
}

static bool is_api(const char *name)
{
    return matches(name, "^(dg_[a-z_]+@@)?DANGLE_1(@@DANGLE_1)?$");
}

Test(exports, of_the_api_library_are_its_own_names)
{
    for (char *rest = exports_of(BUILD_DIR "/.libs/libdangle.so"); *rest;) {
        const char *name = strsep(&rest, "\n");
        cr_expect(is_api(name), "%s", name);
    }
}

/* symbols_test.c holds the others against glibc's list. */
Test(exports, of_the_preloaded_library_give_malloc_no_version)
{
    EXPECT_IN_ORDER(exports_of(PRELOAD_LIBRARY), "\nfree\n", "\nmalloc\n");
}

Test(manual, has_every_option_with_its_default)
{
    const char *page = read_file(SOURCE_DIR "/man/dangle.1");
    for (const struct option_spec *spec = option_specs; spec < option_specs + option_count;
         spec++) {
        char *flag = strdup(spec->key);
        for (char *joint; (joint = strchr(flag, '_'));)
            *joint = '-';
        const char *entry = strstr(page, format("\n.It Fl -%s", flag));
        cr_assert_not_null(entry, "%s", flag);
        if (spec->type == OPTION_NUMBER && spec->initial >= spec->lowest) {
            const char *stated = strstr(entry, format("The default is %d.", spec->initial));
            cr_expect(stated && stated < strstr(entry + 1, "\n.It "), "%s", flag);
        }
        free(flag);
    }
    EXPECT_IN_ORDER(page, format("%d blocks or %zu MiB", WINDOW_BLOCKS, WINDOW_BYTES / MIB));
}
