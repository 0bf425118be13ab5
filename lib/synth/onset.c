#include "synth/onset.h"

#include "base/memory.h"

#include <complex.h>
#include <math.h>

#define RISE_S 0.1
/* A note starts when it passes this share of its early peak, and twice the noise before it. */
#define START_SHARE 0.03
#define LEAD_S 0.001
#define SHORTEST_S 0.01
#define LONGEST_S 0.15
#define SEARCH_STEP_S 0.002
/* The partials have settled when each period is this like the last, or nearly as like it as in
 * the rest of the note, and the pitch is this near the note's. */
#define SETTLED_LIKENESS 0.98
#define SETTLED_CENTS 30.0

static double mean_of(const struct bs_mono *sound, size_t first, size_t end)
{
    double sum = 0;
    for (size_t i = first; i < end; i++)
        sum += sound->samples[i];
    return end > first ? sum / (double)(end - first) : 0;
}

static size_t frame_at(const struct bs_mono *sound, double time_s)
{
    return (size_t)fmax(0, fmin((double)sound->frames, round(time_s * sound->rate_hz)));
}

static double peak_between(const struct bs_mono *sound, double offset, double from_s, double to_s)
{
    double peak = 0;
    for (size_t i = frame_at(sound, from_s), end = frame_at(sound, to_s); i < end; i++)
        peak = fmax(peak, fabs(sound->samples[i] - offset));
    return peak;
}

static double find_start_s(const struct bs_mono *sound, double offset, double onset_s)
{
    double step_s = 1.0 / BS_CONTOUR_RATE_HZ;
    double threshold =
        fmax(START_SHARE * peak_between(sound, offset, onset_s, onset_s + RISE_S),
             2 * peak_between(sound, offset, onset_s - 2 * step_s, onset_s - step_s));
    for (size_t i = frame_at(sound, onset_s - step_s); i < frame_at(sound, onset_s + RISE_S); i++)
        if (fabs(sound->samples[i] - offset) > threshold)
            return fmax(0, (double)i / sound->rate_hz - LEAD_S);
    return onset_s;
}

/* The note's own pitch stands in where the contour has not yet found it. */
static double pitch_at(const struct bs_contour *contour, const struct bs_held *note, double time_s)
{
    size_t point = BS_MIN((size_t)lround(time_s * BS_CONTOUR_RATE_HZ), contour->count - 1);
    double hz = contour->points[point].hz;
    return fabs(hz / note->hz - 1) < 0.1 ? hz : note->hz;
}

/* Each harmonic under a Hann window of two periods. Those sum to the very sample at the centre, so
 * a wavetable made of them goes on from there with no step. Gives how many there are. */
static size_t measure(const struct bs_mono *sound, double offset, double centre, double hz,
                      double complex *harmonics)
{
    double period = sound->rate_hz / hz;
    size_t count = (size_t)fmin(BS_VOICE_HARMONICS, 0.49 * period);
    for (size_t k = 0; k < count; k++)
        harmonics[k] = 0;
    for (ptrdiff_t i = (ptrdiff_t)ceil(centre - period); (double)i < centre + period; i++) {
        double angle = 2 * M_PI * ((double)i - centre) / period;
        double complex turn = cexp(-I * angle);
        double complex term = (bs_mono_at(sound, i) - offset) * (1 + cos(angle / 2)) / period;
        for (size_t k = 0; k < count; k++) {
            term *= turn;
            harmonics[k] += term;
        }
    }
    return count;
}

/* Of the period before a time and the one after it, whatever their levels: 1 at most. */
static double likeness(const struct bs_mono *sound, double offset, double time_s, double hz)
{
    double complex before[BS_VOICE_HARMONICS], after[BS_VOICE_HARMONICS];
    double reach_s = fmax(1, round(0.004 * hz)) / hz / 2, cross = 0, old = 0, new = 0;
    size_t count = measure(sound, offset, (time_s - reach_s) * sound->rate_hz, hz, before);
    measure(sound, offset, (time_s + reach_s) * sound->rate_hz, hz, after);
    for (size_t k = 0; k < count; k++) {
        cross += creal(before[k] * conj(after[k]));
        old += creal(before[k] * conj(before[k]));
        new += creal(after[k] * conj(after[k]));
    }
    return cross > 0 ? cross / sqrt(old * new) : 0;
}

static double find_length_s(const struct bs_mono *sound, double offset,
                            const struct bs_contour *contour, const struct bs_held *note,
                            double start_s)
{
    double middle_s = (double)(note->first + note->end) / 2 / BS_CONTOUR_RATE_HZ;
    double enough =
        SETTLED_LIKENESS * likeness(sound, offset, middle_s, pitch_at(contour, note, middle_s));
    /* Three times running, lest it be chance. */
    for (int step = 0, settled = 0; SHORTEST_S + step * SEARCH_STEP_S < LONGEST_S; step++) {
        double length_s = SHORTEST_S + step * SEARCH_STEP_S;
        double hz = pitch_at(contour, note, start_s + length_s);
        bool steady = fabs(1200 * log2(hz / note->hz)) < SETTLED_CENTS &&
                      likeness(sound, offset, start_s + length_s, hz) >= enough;
        settled = steady ? settled + 1 : 0;
        if (settled == 3)
            return length_s - 2 * SEARCH_STEP_S;
    }
    return LONGEST_S;
}

struct bs_voice_attack bs_onset_cut(const struct bs_mono *sound, const struct bs_contour *contour,
                                    const struct bs_held *note, double seconds)
{
    double onset_s = (double)note->onset / BS_CONTOUR_RATE_HZ;
    double offset = mean_of(sound, frame_at(sound, onset_s),
                            frame_at(sound, (double)note->end / BS_CONTOUR_RATE_HZ));
    double start_s = find_start_s(sound, offset, onset_s);
    if (seconds == 0)
        seconds = find_length_s(sound, offset, contour, note, start_s);
    size_t first = frame_at(sound, start_s), frames = (size_t)(seconds * sound->rate_hz + 1e-6);
    struct bs_voice_attack attack = {.rate_hz = sound->rate_hz,
                                     .frequency_hz = pitch_at(contour, note, start_s + seconds)};
    double complex harmonics[BS_VOICE_HARMONICS];
    double amplitudes[BS_VOICE_HARMONICS], power = 0;
    size_t count = measure(sound, offset, (double)(first + frames), attack.frequency_hz, harmonics);
    for (size_t k = 0; k < count; k++) {
        amplitudes[k] = cabs(harmonics[k]);
        attack.phases_rad[k] = (float)carg(harmonics[k]);
        power += amplitudes[k] * amplitudes[k] / 2;
    }
    /* The player scales an attack by its last level, so it must not end in a hole. */
    double peak = peak_between(sound, offset, start_s, start_s + seconds);
    if (first + frames >= sound->frames || !(sqrt(power) > peak / 20))
        return (struct bs_voice_attack){0};
    attack.end = bs_voice_spectrum_make(sqrt(power), amplitudes, count);
    attack.frames = frames;
    attack.samples = bs_alloc(frames, sizeof *attack.samples);
    for (size_t i = 0; i < frames; i++)
        attack.samples[i] = (float)(sound->samples[first + i] - offset);
    return attack;
}
