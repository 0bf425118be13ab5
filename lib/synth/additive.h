/* A steady note from its harmonics, shaped as the stimuli of Tournemenne, Petiot and Gilbert (2016)
 * were. */
#ifndef BS_SYNTH_ADDITIVE_H
#define BS_SYNTH_ADDITIVE_H

#include <stddef.h>

#define BS_ADDITIVE_SECONDS 0.75
#define BS_ADDITIVE_RAMP_S 0.05
#define BS_ADDITIVE_COMMON_HZ 480.0 /* the pitch that their notes were brought to */

/* The sum of amplitude cos(2 pi n f0 t + phase), for n from 1. To normalise its pitch, set f0. */
struct bs_additive_note {
    double f0_hz;
    const double *amplitudes;
    const double *phases_rad; /* NULL for all zero */
    size_t count;
    double seconds;
    double ramp_s; /* linear, at each end; at most half of the note is used */
};

/* Gives the samples, with no gain; free() them. Harmonics from half the rate up are left out. */
float *bs_additive_render(const struct bs_additive_note *note, int rate_hz, size_t *frames);

enum bs_level_measure {
    BS_LEVEL_PEAK,
    BS_LEVEL_RMS,
};

/* Scales samples to a level in dB re full scale, and gives the gain. Silence is left alone. */
double bs_additive_normalise(float *samples, size_t frames, enum bs_level_measure measure,
                             double level_db);

/* The mean of the harmonics' numbers, weighted by amplitude; times f0, it is in hertz. NaN for
 * silence. */
double bs_harmonic_centroid(const double *amplitudes, size_t count);

#endif
