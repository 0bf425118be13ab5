#include "synth/additive.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/peak.h"

#include <complex.h>
#include <math.h>

/* The first and the last sample are silent. */
static double envelope(size_t frame, size_t frames, double ramp_frames)
{
    double from_end = (double)BS_MIN(frame, frames - 1 - frame);
    return from_end < ramp_frames ? from_end / ramp_frames : 1;
}

float *bs_additive_render(const struct bs_additive_note *note, int rate_hz, size_t *frames)
{
    *frames = (size_t)llround(note->seconds * rate_hz);
    float *samples = bs_alloc(*frames, sizeof *samples);
    double complex *terms = bs_alloc(note->count, sizeof *terms);
    size_t count = 0;
    for (; count < note->count && (double)(count + 1) * note->f0_hz < rate_hz / 2.0; count++)
        terms[count] =
            note->amplitudes[count] * cexp(I * (note->phases_rad ? note->phases_rad[count] : 0));
    double ramp_frames = fmin(note->ramp_s, note->seconds / 2) * rate_hz;
    for (size_t frame = 0; frame < *frames; frame++) {
        double cycles = note->f0_hz * (double)frame / rate_hz;
        double complex turn = cexp(2 * M_PI * I * (cycles - floor(cycles))), sum = 0;
        for (size_t i = count; i-- > 0;)
            sum = (sum + terms[i]) * turn;
        samples[frame] = (float)(creal(sum) * envelope(frame, *frames, ramp_frames));
    }
    free(terms);
    return samples;
}

double bs_additive_normalise(float *samples, size_t frames, enum bs_level_measure measure,
                             double level_db)
{
    double squares = 0;
    for (size_t i = 0; i < frames; i++)
        squares += (double)samples[i] * samples[i];
    if (!(squares > 0))
        return 1;
    double level =
        measure == BS_LEVEL_PEAK ? bs_peak(samples, frames) : sqrt(squares / (double)frames);
    double gain = bs_db_amplitude(level_db) / level;
    for (size_t i = 0; i < frames; i++)
        samples[i] = (float)(samples[i] * gain);
    return gain;
}

double bs_harmonic_centroid(const double *amplitudes, size_t count)
{
    double sum = 0, moment = 0;
    for (size_t i = 0; i < count; i++) {
        sum += amplitudes[i];
        moment += (double)(i + 1) * amplitudes[i];
    }
    return sum > 0 ? moment / sum : NAN;
}
