/* The reflection function: what comes back to the lips, sample by sample, from a pulse sent in. */
#ifndef BS_ACOUSTICS_REFLECTANCE_H
#define BS_ACOUSTICS_REFLECTANCE_H

#include "acoustics/resonator.h"

enum {
    BS_MOTION_RATE_HZ = 48000
};

struct bs_reflectance {
    float *taps;
    size_t count;
    double reference_pa_s_m3; /* the waves are (p + reference flow) / 2, and the same with minus */
    /* The RMS distance of its impedance from the resonator's, as a share of that. It is large for
     * an impedance that is noisy or not causal. */
    double misfit;
};

/* Made on first use; it stays the resonator's. */
const struct bs_reflectance *bs_reflectance_of(struct bs_resonator *resonator);
void bs_reflectance_free(struct bs_reflectance *reflectance);

#endif
