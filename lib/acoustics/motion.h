/* Lips and instrument in the time domain, at BS_MOTION_RATE_HZ. */
#ifndef BS_ACOUSTICS_MOTION_H
#define BS_ACOUSTICS_MOTION_H

#include "acoustics/balance.h"
#include "acoustics/reflectance.h"

enum {
    BS_MOTION_BLOCK = 64
};

struct bs_motion_block {
    float pressure_pa[BS_MOTION_BLOCK], flow_m3_s[BS_MOTION_BLOCK];
    float opening_m[BS_MOTION_BLOCK]; /* below 0 while the lips are shut */
};

struct bs_motion;

/* From silence with the lips at rest and no pressure in the mouth, or else from a periodic state
 * made 1 % too strong, so that it is left if it is unstable. The resonator must outlive it. */
struct bs_motion *bs_motion_new(struct bs_resonator *resonator, const struct bs_musician *musician,
                                const struct bs_solution *start);
void bs_motion_free(struct bs_motion *motion);

/* The next block, over which the musician turns evenly into this one. */
void bs_motion_run(struct bs_motion *motion, const struct bs_musician *musician,
                   struct bs_motion_block *block);

#endif
