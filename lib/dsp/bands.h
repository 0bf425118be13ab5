/* Power by frequency band: what gain, SNR and distortion against frequency are made from. */
#ifndef BS_DSP_BANDS_H
#define BS_DSP_BANDS_H

#include "dsp/fft.h"

/* Power at frequencies evenly spaced from 0 to half the rate. */
struct bs_power_spectrum {
    double *power;
    size_t bins;
    int rate_hz;
};

/* Of at most fft->size samples. Free its `power`. */
struct bs_power_spectrum bs_power_spectrum_of(struct bs_fft *fft, const double *samples,
                                              size_t count, int rate_hz);

/* The mean over a band that is `octaves` wide. */
double bs_band_power(const struct bs_power_spectrum *spectrum, double centre_hz, double octaves);

/* The centre of a third-octave band; band 0 is 1 kHz, and every third is an octave's centre. */
double bs_third_octave_hz(int band);

#endif
