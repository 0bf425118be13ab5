#include "dsp/pitch.h"

#include "base/memory.h"
#include "dsp/fade.h"

/* A sound has a pitch if it is this like itself one period later. */
#define LEAST_LIKENESS 0.8
/* Every multiple of the period is as good, so the shortest wins that comes this near the best. */
#define NEAR_BEST 0.93

struct bs_pitch_finder {
    struct bs_fft *fft;
    size_t width, shortest_lag, longest_lag;
    double *window, *window_correlation, *weights;
};

/* From fft->time to its autocorrelation, with the spectrum weighted unless that is NULL. */
static void correlate(struct bs_fft *fft, const double *weights)
{
    bs_fft_forward(fft);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] = bs_squared(fft->spectrum[bin]) * (weights ? weights[bin] : 1);
    bs_fft_inverse(fft);
}

struct bs_pitch_finder *bs_pitch_finder_new(struct bs_passband range)
{
    struct bs_pitch_finder *finder = bs_alloc(1, sizeof *finder);
    finder->shortest_lag = (size_t)(1 / range.high);
    finder->longest_lag = (size_t)ceil(1 / range.low);
    finder->width = 4 * finder->longest_lag;
    struct bs_fft *fft = finder->fft = bs_fft_new(bs_fft_good_size(5 * finder->longest_lag + 2));
    finder->window = bs_alloc(fft->size, sizeof *finder->window);
    finder->window_correlation = bs_alloc(fft->size, sizeof *finder->window_correlation);
    finder->weights = bs_alloc(fft->bins, sizeof *finder->weights);

    double half = (double)finder->width / 2;
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] = finder->window[i] = bs_fade(fabs((double)i - half), half, 0);
    correlate(fft, NULL);
    for (size_t i = 0; i < fft->size; i++)
        finder->window_correlation[i] = fft->time[i];
    /* Rumble goes, and the upper harmonics are weakened: a bell favours them so much that one of
     * them alone could pass for the note, and they make peaks too narrow to fall on a whole lag. */
    for (size_t bin = 0; bin < fft->bins; bin++) {
        double frequency = (double)bin / (double)fft->size;
        finder->weights[bin] = bs_fade(frequency, range.low / 3, range.low) /
                               (1 + pow(frequency / (2 * range.low), 2));
    }
    return finder;
}

void bs_pitch_finder_free(struct bs_pitch_finder *finder)
{
    if (!finder)
        return;
    bs_fft_free(finder->fft);
    free(finder->window);
    free(finder->window_correlation);
    free(finder->weights);
    free(finder);
}

size_t bs_pitch_window(const struct bs_pitch_finder *finder)
{
    return finder->width;
}

/* The top of the parabola through a peak at `lag`; 0 if there is no peak. */
static double peak_at(const double *likeness, size_t lag, double *position)
{
    double before = likeness[lag - 1], here = likeness[lag], after = likeness[lag + 1];
    if (here <= before || here < after)
        return 0;
    double shift = (after - before) / (2 * (2 * here - before - after));
    *position = (double)lag + shift;
    return here + (after - before) * shift / 4;
}

struct bs_pitch bs_pitch_find(struct bs_pitch_finder *finder, const float *samples)
{
    double *likeness = finder->fft->time;
    for (size_t i = 0; i < finder->fft->size; i++)
        likeness[i] = i < finder->width ? samples[i] * finder->window[i] : 0;
    correlate(finder->fft, finder->weights);
    struct bs_pitch pitch = {.power = likeness[0] / finder->window_correlation[0]};
    if (pitch.power <= 0)
        return pitch;
    for (size_t lag = 0; lag <= finder->longest_lag + 1; lag++)
        likeness[lag] /= finder->window_correlation[lag] * pitch.power;

    double best = 0, period = 0;
    for (size_t lag = finder->shortest_lag; lag <= finder->longest_lag; lag++)
        best = fmax(best, peak_at(likeness, lag, &period));
    if (best < LEAST_LIKENESS)
        return pitch;
    for (size_t lag = finder->shortest_lag; peak_at(likeness, lag, &period) < NEAR_BEST * best;)
        lag++;
    pitch.frequency = 1 / period;
    return pitch;
}
