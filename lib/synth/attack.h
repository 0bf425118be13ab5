/* A recorded attack, made ready to be played near one key: tinted, limited in band for that key,
 * scaled to end at an RMS of 1, and oversampled for the spline. */
#ifndef BS_SYNTH_ATTACK_H
#define BS_SYNTH_ATTACK_H

#include "dsp/fade.h"
#include "dsp/fft.h"
#include "synth/timbre.h"

struct bs_attack {
    const struct bs_voice_attack *recorded; /* NULL if the voice has none near enough */
    float *entries;                         /* the sound starts at the second */
    double entries_per_cycle, cycles;
    double highest_hz; /* played any higher, it would alias */
};

/* Transforms that attacks share. Start from a zeroed one. */
struct bs_attack_tools {
    struct bs_fft *narrow, *wide;
};

/* Free its `entries`. */
struct bs_attack bs_attack_make(struct bs_attack_tools *tools, const struct bs_timbre *timbre,
                                double frequency_hz, int rate_hz);
void bs_attack_tools_clear(struct bs_attack_tools *tools);

/* The gain that keeps all sound under half the rate, with room for the pitch to move. */
static inline double bs_band_limit(double frequency_hz, int rate_hz)
{
    return bs_fade(frequency_hz, 0.46 * rate_hz, 0.43 * rate_hz);
}

#endif
