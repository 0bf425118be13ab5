/* Where in time and in frequency an excitation has its energy. */
#ifndef BS_DSP_PASSBAND_H
#define BS_DSP_PASSBAND_H

#include "dsp/fft.h"

/* In cycles per sample, from 0 to 0.5. */
struct bs_passband {
    double low, high;
};

/* The samples from `start` up to `end` are all but the silence around the sound. */
struct bs_extent {
    size_t start, end;
};

/* Empty for exact silence. */
struct bs_extent bs_find_extent(const float *samples, size_t count);

/* Squared magnitudes at the two edges of a band. */
struct bs_edge_powers {
    double low, high;
};

/* The band between the points where the spectrum has fallen 6 dB below its trend, which leaves
 * faded ends out. `duration` is that of the sound in samples. */
struct bs_passband bs_find_passband(const struct bs_fft *transformed, size_t duration,
                                    struct bs_edge_powers *edges);

#endif
