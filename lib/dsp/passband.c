#include "dsp/passband.h"

#include "base/memory.h"

#include <math.h>

#define SILENCE_RATIO 1e-4F /* of the peak */
#define EDGE_RATIO 0.25
#define STEEPEST_TREND 2

struct bs_extent bs_find_extent(const float *samples, size_t count)
{
    float peak = 0;
    for (size_t i = 0; i < count; i++)
        peak = fmaxf(peak, fabsf(samples[i]));
    struct bs_extent extent = {0, count};
    while (extent.end > 0 && fabsf(samples[extent.end - 1]) <= peak * SILENCE_RATIO)
        extent.end--;
    while (extent.start < extent.end && fabsf(samples[extent.start]) <= peak * SILENCE_RATIO)
        extent.start++;
    return extent;
}

/* Averages over 3 %, and over enough independent bins to even out the spectrum of noise. */
static double *smooth_power(const struct bs_fft *fft, size_t duration)
{
    double *sums = bs_alloc(fft->bins + 1, sizeof *sums);
    for (size_t bin = 0; bin < fft->bins; bin++)
        sums[bin + 1] = sums[bin] + creal(fft->spectrum[bin] * conj(fft->spectrum[bin]));
    double *power = bs_alloc(fft->bins, sizeof *power);
    for (size_t bin = 0; bin < fft->bins; bin++) {
        size_t reach = BS_MAX(bin / 64, 6 * fft->size / duration);
        size_t first = bin - BS_MIN(bin, reach), end = BS_MIN(bin + reach + 1, fft->bins);
        power[bin] = (sums[end] - sums[first]) / (double)(end - first);
    }
    free(sums);
    return power;
}

/* White, pink and brown spectra are each level after as many tilts by 3 dB an octave, so the band
 * is all that is near the top in any of those views. */
struct bs_passband bs_find_passband(const struct bs_fft *transformed, size_t duration,
                                    struct bs_edge_powers *edges)
{
    size_t bins = transformed->bins, low = bins - 1, high = 0;
    double *power = smooth_power(transformed, duration);
    for (int tilts = 0; tilts <= STEEPEST_TREND; tilts++) {
        double top = 0;
        for (size_t bin = 0; bin < bins; bin++)
            top = BS_MAX(top, power[bin]);
        for (size_t bin = 0; bin < bins; bin++) {
            if (power[bin] >= top * EDGE_RATIO && bin <= low) {
                low = bin;
                edges->low = power[bin] / pow((double)bin, tilts);
            }
            if (power[bin] >= top * EDGE_RATIO && bin >= high) {
                high = bin;
                edges->high = power[bin] / pow((double)bin, tilts);
            }
            power[bin] *= (double)bin;
        }
    }
    free(power);
    double size = (double)transformed->size;
    return (struct bs_passband){(double)low / size, (double)high / size};
}
