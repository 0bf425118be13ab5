/* An impulse response at another rate, with the same gain and delay. */
#ifndef BS_DSP_RESAMPLE_H
#define BS_DSP_RESAMPLE_H

#include "base/error.h"

#include <stddef.h>

/* The new response rings before the old one's start and after its end. */
struct bs_resampling {
    int from_hz, to_hz;
    size_t old_taps;
    size_t ringing; /* taps at each end */
    size_t taps;    /* with the ringing */
};

/* Refuses rates that are too high, or too far apart. */
bool bs_resampling_plan(struct bs_resampling *plan, int from_hz, int to_hz, size_t old_taps,
                        struct bs_error *error);
bool bs_resample(const struct bs_resampling *plan, const float *old, float *taps,
                 struct bs_error *error);

#endif
