/* The option leak_signal. Every thread keeps that signal blocked and a thread of ours waits for it,
 * so it wakes no sleeping call, and the search never starts inside malloc. */
#ifndef DANGLE_INTERCEPT_SIGNALS_LEAK_SIGNAL_H
#define DANGLE_INTERCEPT_SIGNALS_LEAK_SIGNAL_H

void leak_signal_start(void);

#endif
