#include "report/first_stderr.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"

#include <unistd.h>

static struct output_file output;

static bool parse(const char *description)
{
    uint64_t opener = 0;
    uint64_t *const fields[] = {&opener, &output.file.device, &output.file.inode,
                                &output.file.mode};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (!text_parse_number(&description, 10, fields[i]) || *description++ != ':')
            return false;
    output.opener = (long)opener;
    struct text name = text_in(output.name, sizeof output.name);
    text_format(&name, "%s", description);
    return true;
}

/* Only the process that dangle became keeps a copy: whoever started it waits for it anyway, but
 * not for a daemon that it leaves behind. */
static void find_first_stderr(void)
{
    static bool found;
    if (found)
        return;
    found = true;
    const char *description = settings_getenv(FIRST_STDERR_VARIABLE);
    if (!description || !parse(description))
        output_file_note(&output, STDERR_FILENO);
    else if (output.opener == SYS(getpid) && held_file_is(&output.file, STDERR_FILENO))
        notice_keep_stderr(STDERR_KEPT_WHILE_REPLACED);
}

const struct output_file *first_stderr(void)
{
    find_first_stderr();
    return &output;
}
