/* The linker gives a program its own copies of the loader's variables that it names, as it does
 * node. They are empty until the program is relocated, which is after we are. */
#include "support/scenario.h"

extern void *__libc_stack_end; // NOLINT(bugprone-reserved-identifier): glibc's name

SCENARIO(names_the_variables_of_the_loader)
{
    CHECK(__libc_stack_end && environ);
    churn(100);
    maybe_dangle();
}
