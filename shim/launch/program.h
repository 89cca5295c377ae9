/* Finds the program to run, and makes sure that preloading will work on it. A failure exits
 * with a message. */
#ifndef DANGLE_LAUNCH_PROGRAM_H
#define DANGLE_LAUNCH_PROGRAM_H

/* As in env(1). */
#define EXIT_CANNOT_LAUNCH 125
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127

/* Searches PATH as the shell does. The result has a slash in it. */
char *program_find(const char *name);

void program_check(const char *path);

/* Tells a user at a terminal if the program is known to hide its objects from malloc. */
void program_mention_pools(const char *path);

#endif
