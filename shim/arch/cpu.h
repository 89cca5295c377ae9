/* All that depends on the CPU is behind this header, with one folder for each. */
#ifndef DANGLE_ARCH_CPU_H
#define DANGLE_ARCH_CPU_H

#include "arch/x86_64/cpu.h"

#endif
