/* The rest of a recording that stops while the sound goes on. Dividing spectra takes that rest for
 * silence, which costs a sweep its last frequencies, and noise or an MLS all of them. */
#ifndef BS_DSP_SEQUEL_H
#define BS_DSP_SEQUEL_H

#include <stdbool.h>
#include <stddef.h>

struct bs_sequel {
    const float *excitation;
    size_t played_frames; /* up to the end of its sound */
    size_t recorded_frames;
    size_t taps;         /* of the response that is fitted to the recording */
    size_t whole_frames; /* with the rest; `recorded_frames` if none is missing, or for a sweep */
};

/* Whether a recording is still loud at its end. */
bool bs_sequel_is_missing(const float *recording, size_t frames);

struct bs_sequel bs_sequel_plan(const float *excitation, size_t frames, size_t recorded_frames);

/* Fills `recording` from `recorded_frames` up to `whole_frames`, if that is missing. */
void bs_sequel_predict(const struct bs_sequel *sequel, float *recording);

#endif
