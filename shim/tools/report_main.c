#include "base/settings.h"
#include "report/protocol.h"
#include "tools/cli.h"
#include "tools/symbolize.h"

#include <stdlib.h>
#include <string.h>

const char command_name[] = "dangle-report";
const int command_failure_status = EXIT_FAILURE;

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], SYMBOLIZE_FLAG) == 0)
        symbolize_for_process(argv[2]);
    give_up(EXIT_BAD_USAGE, "this build only names frames for a running program");
}
