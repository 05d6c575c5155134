/* Random numbers for sampling, without libm. Any thread may draw. */
#pragma once

#include "base/base.h"

/* 64 bits that owe nothing to the seed. */
uint64_t chance_from_kernel(void);

/* Takes a new seed from the kernel. */
void chance_seed(void);

/* Together these give each child a sequence of its own, with no system call. */
void chance_before_fork(void);
void chance_restart_in_child(void);

/* Uniform in (0, 1]. */
double chance_fraction(void);

/* Exponential, with a mean of 1. */
double chance_exponential(void);

/* How many tries fail before the first success, if each succeeds one time in `odds`. */
size_t chance_failures(size_t odds);
