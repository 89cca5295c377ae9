#include "launch/user.h"

#include <stdlib.h>

#define SLOW_MACHINE_SECONDS 300

struct outcome as_user(const char *script)
{
    return run((struct command){.argv = LIST("sh", "-c", script),
                                .env = LIST(format("PATH=" INSTALLED BINDIR ":%s", getenv("PATH")),
                                            format("PKG_CONFIG_PATH=" INSTALLED PKGCONFIGDIR),
                                            format("Dangle_DIR=" INSTALLED LIBDIR "/cmake/dangle"),
                                            "MAKEFLAGS=", "LC_ALL=C.UTF-8", "DEBUGINFOD_URLS="),
                                .directory = scratch_path(""),
                                .timeout_seconds = SLOW_MACHINE_SECONDS});
}

void prepare(const char *script)
{
    struct outcome outcome = as_user(format("set -e; %s", script));
    cr_assert_eq(outcome.status, 0, "%s:\n%s%s", script, outcome.out, outcome.err);
}

void need(const char *command)
{
    if (as_user(command).status != 0)
        cr_skip_test("this fails here: %s", command);
}
