/* A microphone's departure from flat, and taking it out of a sound. */
#ifndef BS_DSP_CORRECT_H
#define BS_DSP_CORRECT_H

#include <complex.h>
#include <stddef.h>

struct bs_gain_point {
    double frequency_hz, gain_db, phase_deg;
};

/* Straight between its points on a logarithmic axis of frequency, and level beyond them. With no
 * points it is flat. */
struct bs_gain_curve {
    struct bs_gain_point *points; /* by rising frequency, the phase unwrapped */
    size_t count;
    double delay_s; /* besides the points' phases */
};

double complex bs_gain_curve_at(const struct bs_gain_curve *curve, double frequency_hz);

/* Multiplies the sound by `scale` and divides it by each curve, in place and with no delay. */
void bs_correct(float *samples, size_t frames, int rate_hz, double scale,
                const struct bs_gain_curve *curves, size_t curve_count);

#endif
