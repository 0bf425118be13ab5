/* The steady noise and the hum under a recording. They are found in the rests, or between the
 * harmonics where there is no rest, in memory that does not grow. */
#ifndef BS_DSP_NOISE_FLOOR_H
#define BS_DSP_NOISE_FLOOR_H

#include "dsp/fft.h"

#include <stdbool.h>

struct bs_noise_floor;

/* A power of two that lasts about 85 ms, and so parts the harmonics of the lowest brass notes. */
size_t bs_noise_floor_size(int rate_hz);

/* The transform, of that size, is its scratch space. */
struct bs_noise_floor *bs_noise_floor_new(struct bs_fft *fft);
void bs_noise_floor_free(struct bs_noise_floor *floor);

/* A stretch of samples that lie `stride` apart. One shorter than the transform adds nothing. */
void bs_noise_floor_add(struct bs_noise_floor *floor, const float *samples, size_t count,
                        size_t stride);

/* For each bin, the variance of the white noise that is as strong there; 0 if none is known.
 * `hum` gets the same for faint tones that never stop. `most` gets their sum, or more if the notes
 * or rests of the last stretch hold more noise than the quietest parts do, as after a long fade or
 * a noise gate. Gives whether the recording had a rest. */
bool bs_noise_floor_powers(const struct bs_noise_floor *floor, double *powers, double *hum,
                           double *most);

/* Bands are a third of an octave wide, or wider. Gives the first bin of the next. */
size_t bs_noise_band_end(size_t first_bin, size_t bins);

#endif
