#include "launch/export_stderr.h"

#include "launch/cli.h"
#include "report/first_stderr.h"

#include <stdlib.h>
#include <unistd.h>

void export_stderr(void)
{
    struct held_file file = {0};
    held_file_note(&file, STDERR_FILENO);
    char name[PATH_MAX];
    ssize_t length = readlink("/proc/self/fd/2", name, sizeof name);
    char *description = formatted("%d:%lu:%lu:%lu:%.*s", getpid(), file.device, file.inode,
                                  file.mode, length > 0 ? (int)length : 0, name);
    if (setenv(FIRST_STDERR_VARIABLE, description, 1) != 0)
        give_up(command_failure_status, "out of memory");
    free(description);
}
