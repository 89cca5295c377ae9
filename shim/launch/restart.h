/* Gives a program the library and the variables that the options call for, by executing it again
 * before any of its code has run. The choice is made here and not in the parent, so it holds
 * however the program was started. Built into both libdangle-preload and libdangle-follow. */
#ifndef DANGLE_LAUNCH_RESTART_H
#define DANGLE_LAUNCH_RESTART_H

/* Call the first while the loader relocates us, and the second from a constructor. */
void restart_if_known_early(void);
void restart_if_not_decided(char **arguments);

#endif
