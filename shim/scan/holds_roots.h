#ifndef DANGLE_SCAN_HOLDS_ROOTS_H
#define DANGLE_SCAN_HOLDS_ROOTS_H

/* For a static variable that may have the program's only pointer to a block. The leak check looks
 * at no other variable of ours. */
#define HOLDS_ROOTS __attribute__((section("holds_roots")))

#endif
