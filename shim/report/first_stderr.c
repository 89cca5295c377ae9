#include "report/first_stderr.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"

#include <unistd.h>

static struct outlet outlet;

static bool parse(const char *description)
{
    uint64_t opener = 0;
    uint64_t *const fields[] = {&opener, &outlet.file.device, &outlet.file.inode,
                                &outlet.file.mode};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (!text_parse_number(&description, 10, fields[i]) || *description++ != ':')
            return false;
    outlet.opener = (long)opener;
    struct text name = text_in(outlet.name, sizeof outlet.name);
    text_format(&name, "%s", description);
    return true;
}

/* Only the process that dangle became keeps a copy: whoever started it waits for it anyway, but
 * not for a daemon that it leaves behind. */
__attribute__((constructor)) static void find_first_stderr(void)
{
    static bool found;
    if (found)
        return;
    found = true;
    const char *description = settings_getenv(FIRST_STDERR_VARIABLE);
    if (!description || !parse(description))
        outlet_note(&outlet, STDERR_FILENO);
    else if (outlet.opener == SYS(getpid) && held_file_is(&outlet.file, STDERR_FILENO))
        notice_keep_stderr(STDERR_KEPT_WHILE_REPLACED);
}

const struct outlet *first_stderr(void)
{
    find_first_stderr();
    return &outlet;
}
