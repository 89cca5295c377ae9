#include "elf/libc_version.h"

#include "base/text.h"
#include "elf/lookup.h"

#include <gnu/libc-version.h>

DECLARE_GLIBC(gnu_get_libc_version);

bool libc_is_at_least(unsigned minor)
{
    const char *version = GLIBC(gnu_get_libc_version)();
    if (!starts_with(version, "2."))
        return true;
    version += strlen("2.");
    uint64_t found = 0;
    return text_parse_number(&version, 10, &found) && found >= minor;
}
