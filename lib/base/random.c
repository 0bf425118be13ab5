#include "base/random.h"

#include <math.h>

uint64_t bs_random_bits(struct bs_random *random)
{
    uint64_t bits = random->state += 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

double bs_random_uniform(struct bs_random *random)
{
    return (double)(bs_random_bits(random) >> 11) * 0x1p-53;
}

double bs_random_normal(struct bs_random *random)
{
    double radius = sqrt(-2 * log(1 - bs_random_uniform(random)));
    return radius * cos(2 * M_PI * bs_random_uniform(random));
}
