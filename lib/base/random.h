/* Seeded pseudo-random numbers (SplitMix64), the same on every machine. Not for secrets. */
#ifndef BS_BASE_RANDOM_H
#define BS_BASE_RANDOM_H

#include <stdint.h>

/* Seed it by initialising the state. */
struct bs_random {
    uint64_t state;
};

uint64_t bs_random_bits(struct bs_random *random);
/* In [0, 1). */
double bs_random_uniform(struct bs_random *random);
/* Mean 0, variance 1. */
double bs_random_normal(struct bs_random *random);

#endif
