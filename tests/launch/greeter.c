/* A library whose constructor shows how often it ran, and with which pools. */
#include <stdio.h>
#include <stdlib.h>

__attribute__((constructor)) static void greet(void)
{
    const char *slices = getenv("G_SLICE");
    dprintf(1, "greeting %s\n", slices ? slices : "pooled");
}
