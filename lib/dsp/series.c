#include "dsp/series.h"

#include "base/memory.h"
#include "base/number.h"

#include <math.h>

double bs_mean_power(const double *samples, size_t count)
{
    return count ? bs_dot(samples, samples, count) / (double)count : 0;
}

double bs_audible_power(const double *samples, size_t count, int rate_hz)
{
    if (!count)
        return 0;
    double pace = 2 * M_PI * 50 / rate_hz, slow = 0, sum = 0;
    size_t opening = BS_MIN(count, (size_t)(1 / pace));
    for (size_t i = 0; i < opening; i++)
        slow += samples[i] / (double)opening;
    for (size_t i = 0; i < count; i++) {
        double fast = samples[i] - slow;
        sum += fast * fast;
        slow += pace * fast;
    }
    return sum / (double)count;
}

size_t bs_peak_index(const double *samples, size_t count)
{
    size_t peak = 0;
    for (size_t i = 1; i < count; i++)
        if (fabs(samples[i]) > fabs(samples[peak]))
            peak = i;
    return peak;
}

size_t bs_onset_index(const double *samples, size_t count)
{
    size_t peak = bs_peak_index(samples, count), onset = 0;
    while (onset < peak && fabs(samples[onset]) < 0.1 * fabs(samples[peak]))
        onset++;
    return onset;
}

/* A Gaussian has no side lobes to make false peaks, and this one is narrow enough in frequency
 * that a sweep's IR and an MLS's, which differ near the Nyquist frequency, peak alike. */
static double smoothed_magnitude(const double *samples, size_t count, size_t index, double position)
{
    const double width_samples = 1.5;
    const size_t reach = 12;
    double sum = 0;
    for (size_t i = index > reach ? index - reach : 0; i <= index + reach && i < count; i++)
        sum += samples[i] * exp(-0.5 * pow(((double)i - position) / width_samples, 2));
    return fabs(sum);
}

double bs_peak_position(const double *samples, size_t count, size_t index)
{
    double left = (double)index - 1.5, right = (double)index + 1.5;
    while (right - left > 1e-6) {
        double third = (right - left) / 3;
        if (smoothed_magnitude(samples, count, index, left + third) <
            smoothed_magnitude(samples, count, index, right - third))
            left += third;
        else
            right -= third;
    }
    return (left + right) / 2;
}

enum {
    KERNEL_REACH = 48,
};

/* A sinc under Nuttall's four-term window. */
static double kernel_at(double offset)
{
    double angle = M_PI * offset / KERNEL_REACH;
    double window =
        0.355768 + 0.487396 * cos(angle) + 0.144232 * cos(2 * angle) + 0.012604 * cos(3 * angle);
    return window * sin(M_PI * offset) / (M_PI * offset);
}

void bs_read_between(const double *samples, size_t count, double position, double *out,
                     size_t out_count)
{
    double kernel[2 * KERNEL_REACH] = {1};
    double fraction = position - floor(position);
    ptrdiff_t first = (ptrdiff_t)floor(position), width = 1;
    if (fraction > 0) {
        first -= KERNEL_REACH - 1;
        width = (ptrdiff_t)BS_COUNT(kernel);
        for (ptrdiff_t k = 0; k < width; k++)
            kernel[k] = kernel_at((double)(k - KERNEL_REACH + 1) - fraction);
    }
    for (size_t i = 0; i < out_count; i++, first++) {
        ptrdiff_t end = BS_MIN(width, (ptrdiff_t)count - first);
        double sum = 0;
        for (ptrdiff_t k = BS_MAX(0, -first); k < end; k++)
            sum += kernel[k] * samples[first + k];
        out[i] = sum;
    }
}
