#include "dsp/bands.h"

#include "base/memory.h"

#include <math.h>

struct bs_power_spectrum bs_power_spectrum_of(struct bs_fft *fft, const double *samples,
                                              size_t count, int rate_hz)
{
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] = i < count ? samples[i] : 0;
    bs_fft_forward(fft);
    double *power = bs_alloc(fft->bins, sizeof *power);
    for (size_t bin = 0; bin < fft->bins; bin++)
        power[bin] = creal(fft->spectrum[bin] * conj(fft->spectrum[bin]));
    return (struct bs_power_spectrum){power, fft->bins, rate_hz};
}

double bs_band_power(const struct bs_power_spectrum *spectrum, double centre_hz, double octaves)
{
    size_t top = spectrum->bins - 1;
    double centre = centre_hz * 2 * (double)top / spectrum->rate_hz;
    size_t first = BS_MIN((size_t)lround(centre * exp2(-octaves / 2)), top);
    size_t last = BS_MIN((size_t)lround(centre * exp2(octaves / 2)), top);
    double sum = 0;
    for (size_t bin = first; bin <= last; bin++)
        sum += spectrum->power[bin];
    return sum / (double)(last - first + 1);
}

double bs_third_octave_hz(int band)
{
    return 1000 * exp2(band / 3.0);
}
