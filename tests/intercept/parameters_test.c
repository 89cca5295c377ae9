/* Memcheck's suppressions name the system call and its parameter. */
#include "support/trial.h"

Test(parameters, go_by_the_names_of_the_system_call)
{
    EXPECT_IN_ORDER(RUN((BUILD_DIR "/dangle-valgrind"), scenario_path("parameters"), "each").err,
                    "memfd_create(uname)", "openat(filename)", "rename(newpath)", "pwrite64(buf)",
                    "writev(vector[...])");
}
