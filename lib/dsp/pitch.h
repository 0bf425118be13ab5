/* The pitch of a short stretch of one voice, from its autocorrelation (Boersma's method). */
#ifndef BS_DSP_PITCH_H
#define BS_DSP_PITCH_H

#include "dsp/passband.h"

struct bs_pitch {
    double frequency; /* in cycles per sample; 0 if nothing in the range repeats */
    double power;     /* the mean square around the range */
};

struct bs_pitch_finder;

/* The range must lie above 0 and below a quarter of the rate. */
struct bs_pitch_finder *bs_pitch_finder_new(struct bs_passband range);
void bs_pitch_finder_free(struct bs_pitch_finder *finder);

/* The samples that each estimate takes: four of the longest periods. */
size_t bs_pitch_window(const struct bs_pitch_finder *finder);
struct bs_pitch bs_pitch_find(struct bs_pitch_finder *finder, const float *samples);

#endif
