/* A seccomp filter outlives exec, and the kernel will not show it to the next program. So that gets
 * a variable which describes the filters of the thread that starts it. */
#ifndef DANGLE_INTERCEPT_CALLS_CHILD_ENVIRONMENT_H
#define DANGLE_INTERCEPT_CALLS_CHILD_ENVIRONMENT_H

/* The environment itself, or a copy with the variable that lasts until this thread's next call. */
char **child_environment(char **environment);

/* The copy has stood in for the original as environ: carries over what setenv and unsetenv have
 * done to it meanwhile, and puts the original back. */
void child_environment_restore(char **original);

#endif
