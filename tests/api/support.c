#include "api/support.h"

#include <stdio.h>
#include <string.h>

struct errors errors;

static dg_action note(const dg_error *error, void *context)
{
    struct errors *noted = context;
    noted->count++;
    noted->last = *error;
    snprintf(noted->detail, sizeof noted->detail, "%s", error->detail ? error->detail : "");
    return DG_CONTINUE;
}

void catch_errors(void)
{
    dg_on_error(note, &errors);
}

bool caught(size_t count, const char *kind, const char *part)
{
    bool same =
        errors.count == count &&
        (count == 0 || (strcmp(errors.last.kind, kind) == 0 && strstr(errors.detail, part)));
    if (!same)
        cr_log_error("%zu errors; the last was %s: %s", errors.count,
                     errors.count ? errors.last.kind : "none", errors.detail);
    errors.count = 0;
    return same;
}

void expect_no_errors(void)
{
    cr_expect(caught(0, "", ""));
}
