/* Runs a seccomp filter as the kernel would. */
#ifndef DANGLE_BASE_FILTER_H
#define DANGLE_BASE_FILTER_H

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdint.h>

/* Returns a SECCOMP_RET_ value. A program that the kernel would reject kills. */
uint32_t filter_run(const struct sock_filter *program, size_t length,
                    const struct seccomp_data *call);

#endif
