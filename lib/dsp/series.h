/* Plain measures of an array of samples. */
#ifndef BS_DSP_SERIES_H
#define BS_DSP_SERIES_H

#include <stddef.h>

/* The mean square; 0 of no samples. */
double bs_mean_power(const double *samples, size_t count);
/* The same above 50 Hz. Drift and rumble vary too slowly for a short silence to predict them. */
double bs_audible_power(const double *samples, size_t count, int rate_hz);
/* The index of the largest magnitude. */
size_t bs_peak_index(const double *samples, size_t count);
/* The first index that reaches a tenth of the largest magnitude. */
size_t bs_onset_index(const double *samples, size_t count);

/* Where the peak near `index` lies between the samples. */
double bs_peak_position(const double *samples, size_t count, size_t index);

/* Reads `out_count` samples from `position` on, which may lie between samples or outside the
 * array, where all is zero. A whole position copies; another is within -90 dB of a true delay up
 * to 0.45 of the rate. */
void bs_read_between(const double *samples, size_t count, double position, double *out,
                     size_t out_count);

#endif
