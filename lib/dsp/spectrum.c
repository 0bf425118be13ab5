#include "dsp/spectrum.h"

#include "base/memory.h"
#include "dsp/fade.h"

#include <float.h>
#include <math.h>
#include <string.h>

static float squared(double real, double imaginary)
{
    double power = real * real + imaginary * imaginary;
    return power < FLT_MAX ? (float)power : FLT_MAX;
}

static void take_power(const struct bs_fft *fft, float *power)
{
    for (size_t bin = 0; bin < fft->bins; bin++)
        power[bin] = squared(creal(fft->spectrum[bin]), cimag(fft->spectrum[bin]));
}

void bs_spectrum_power(struct bs_fft *fft, const float *samples, size_t count, float *power)
{
    bs_fft_forward_floats(fft, samples, count);
    take_power(fft, power);
}

void bs_spectrum_power_at(struct bs_fft *fft, const float *samples, size_t count, double centre,
                          size_t width, float *power)
{
    double half = (double)width / 2, first = ceil(centre - half);
    memset(fft->time, 0, fft->size * sizeof *fft->time);
    for (size_t i = 0; i < width; i++) {
        double index = first + (double)i;
        if (index >= 0 && index < (double)count)
            fft->time[i] = samples[(size_t)index] * bs_fade(fabs(index - centre), half, 0);
    }
    bs_fft_forward(fft);
    take_power(fft, power);
}

static double band_gain(struct bs_passband band, double frequency)
{
    return (frequency < band.low ? bs_fade(frequency, band.low / 2, band.low) : 1) *
           (frequency > band.high ? bs_fade(frequency, band.high * 2, band.high) : 1);
}

void bs_envelope_power(struct bs_fft *fft, const float *samples, size_t count,
                       struct bs_passband band, float *power)
{
    double complex *quadrature = bs_alloc(fft->bins, sizeof *quadrature);
    bs_fft_forward_floats(fft, samples, count);
    for (size_t bin = 0; bin < fft->bins; bin++) {
        fft->spectrum[bin] *= band_gain(band, (double)bin / (double)fft->size);
        if (bin > 0 && bin + 1 < fft->bins)
            quadrature[bin] = cimag(fft->spectrum[bin]) - I * creal(fft->spectrum[bin]);
    }
    bs_fft_inverse(fft);
    for (size_t i = 0; i < count; i++)
        power[i] = (float)fft->time[i];
    memcpy(fft->spectrum, quadrature, fft->bins * sizeof *quadrature);
    bs_fft_inverse(fft);
    for (size_t i = 0; i < count; i++)
        power[i] = squared(power[i], fft->time[i]);
    free(quadrature);
}

float bs_largest_between(const float *values, size_t count, double from, double to)
{
    double last = (double)count - 1, middle = (from + to) / 2;
    if (count == 0 || to < -0.5 || from > last + 0.5)
        return NAN;
    middle = fmin(fmax(middle, 0), last);
    size_t below = (size_t)middle, above = BS_MIN(below + 1, count - 1);
    float largest =
        values[below] + (float)(middle - (double)below) * (values[above] - values[below]);
    for (size_t i = (size_t)ceil(fmax(from, 0)); i < count && (double)i <= to; i++)
        largest = BS_MAX(largest, values[i]);
    return largest;
}
