/* Views of a signal as power: against frequency, against time, and against both. */
#ifndef BS_DSP_SPECTRUM_H
#define BS_DSP_SPECTRUM_H

#include "dsp/passband.h"

/* Each of these fills `power` and uses the transform as its scratch space. */

/* fft->bins values: a unit impulse is 1 in each. `count` is at most fft->size. */
void bs_spectrum_power(struct bs_fft *fft, const float *samples, size_t count, float *power);

/* The same through a Hann window of `width` samples, which is 1 at the sample `centre`. */
void bs_spectrum_power_at(struct bs_fft *fft, const float *samples, size_t count, double centre,
                          size_t width, float *power);

/* `count` values of the squared envelope of what lies in the band, whose edges fall over an octave.
 * The transform should be twice as long as the samples. */
void bs_envelope_power(struct bs_fft *fft, const float *samples, size_t count,
                       struct bs_passband band, float *power);

/* The largest value between two fractional indices, so that no peak is lost in making a picture
 * smaller; between values it interpolates. NaN outside the array. */
float bs_largest_between(const float *values, size_t count, double from, double to);

#endif
