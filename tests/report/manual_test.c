/* The manual pages say what the programs do. */
#include "report/error.h"
#include "support/reports.h"

#include <string.h>

#define FORMAT_PAGE SOURCE_DIR "/man/dangle-report.5"

/* Without what varies: numbers, ages, directories, holders, outer frames and where lines are
 * broken. */
static const char *outline(const char *text)
{
    const char *script =
        "sed -E '/^still pointed/,/^$/d; "
        "/^ *#[1-9]|^program:/d; s,[^ ]*/,,g; s/0x[0-9a-f]+|[0-9.]+/N/g' | tr -s ' \\n' ' '"
        "| sed -E 's/(less than )?N (ms|s) earlier/earlier/g'";
    return run((struct command){.argv = LIST("sh", "-c", script), .input = text}).out;
}

Test(manual, shows_the_real_report_of_each_kind)
{
    const char *page = outline(read_file(FORMAT_PAGE));
    const char *kinds = PROGRAM("report/kinds");
    for (enum error_kind kind = 0; kind < ERROR_KIND_COUNT; kind++) {
        const char *name = error_kind_name(kind);
        const char *at_exit = kind == ERROR_DANGLING_POINTER ? "--dangling" : "--leaks";
        const char *report = RUN(dangle, at_exit, "--strict-calls", kinds, name).err;
        const char *summary = strstr(report, format("\nSUMMARY: dangle: %s ", name));
        cr_assert_not_null(summary, "%s", report);
        int length = (int)(strchr(summary + 1, '\n') - report);
        const char *real = outline(format("%.*s", length, report));
        cr_expect_not_null(strstr(page, real), "not in the page: %s", real);
    }
}

Test(manual, names_every_json_field)
{
    const char *page = read_file(FORMAT_PAGE);
    const char *keys =
        shell(format("'%s' --format=json '%s' | grep -o '\"[a-z_]*\":' | tr -d '\":' | sort -u",
                     dangle_report, stored_json));
    cr_assert_gt(count_of(keys, "\n"), 30);
    for (char *rest = (char *)keys; *rest;) {
        const char *key = strsep(&rest, "\n");
        cr_expect(matches(page, format("^\\.It Va (.* )?%s( |$)", key)), "%s", key);
    }
}

Test(manual, names_every_option_of_dangle_report)
{
    const char *page = read_file(SOURCE_DIR "/man/dangle-report.1");
    const char *help = RUN(dangle_report, "--help").out;
    cr_assert_gt(count_of(help, "\n  --"), 5);
    while ((help = strstr(help, "\n  --"))) {
        help += strlen("\n  --");
        EXPECT_MATCH(page, format("^\\.It .*Fl -%.*s( |$)", (int)strcspn(help, "= "), help));
    }
}
