#include "dsp/fft.h"

#include "base/memory.h"

#include <fftw3.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

/* Of FFTW's calls, only those that execute a plan are thread-safe. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

size_t bs_fft_good_size(size_t least)
{
    static const size_t odd_factors[] = {1, 3, 5, 9, 15};
    size_t best = 0;
    for (size_t i = 0; i < BS_COUNT(odd_factors); i++) {
        size_t size = 2 * odd_factors[i];
        while (size < least)
            size *= 2;
        if (!best || size < best)
            best = size;
    }
    return best;
}

static struct bs_fft *new_buffers(size_t size)
{
    struct bs_fft *fft = bs_alloc(1, sizeof *fft);
    fft->size = size;
    fft->bins = size / 2 + 1;
    fft->time = bs_allocated(fftw_alloc_real(size));
    fft->spectrum = bs_allocated(fftw_alloc_complex(fft->bins));
    return fft;
}

struct bs_fft *bs_fft_new(size_t size)
{
    struct bs_fft *fft = new_buffers(size);
    /* Measured plans take seconds to make, and their results vary from run to run. */
    pthread_mutex_lock(&planner);
    fft->forward = fftw_plan_dft_r2c_1d((int)size, fft->time, fft->spectrum, FFTW_ESTIMATE);
    fft->inverse = fftw_plan_dft_c2r_1d((int)size, fft->spectrum, fft->time, FFTW_ESTIMATE);
    pthread_mutex_unlock(&planner);
    return fft;
}

/* FFTW is far quicker to plan a complex transform than a real one. So the even and the odd samples
 * go through one of half the size, as its real and imaginary parts. */
struct bs_fft *bs_fft_new_brief(size_t size)
{
    struct bs_fft *fft = new_buffers(size);
    fft->twiddles = bs_alloc(size / 4 + 1, sizeof *fft->twiddles);
    for (size_t bin = 0; bin <= size / 4; bin++)
        fft->twiddles[bin] = cexp(-2 * M_PI * I * ((double)bin / (double)size + 0.25));
    fftw_complex *pairs = (fftw_complex *)fft->time;
    int half = (int)(size / 2);
    pthread_mutex_lock(&planner);
    fft->forward = fftw_plan_dft_1d(half, pairs, fft->spectrum, FFTW_FORWARD, FFTW_ESTIMATE);
    fft->inverse = fftw_plan_dft_1d(half, fft->spectrum, pairs, FFTW_BACKWARD, FFTW_ESTIMATE);
    pthread_mutex_unlock(&planner);
    return fft;
}

/* From the spectrum of those pairs to that of the real samples, or back to twice the first. */
static void untangle(struct bs_fft *fft, bool back)
{
    double complex *spectrum = fft->spectrum;
    size_t half = fft->size / 2;
    double scale = back ? 1 : 0.5, way = back ? -1 : 1;
    for (size_t bin = 1; bin <= half / 2; bin++) {
        double complex one = scale * spectrum[bin], mirrored = scale * conj(spectrum[half - bin]);
        double complex even = one + mirrored, apart = one - mirrored, twiddle = fft->twiddles[bin];
        /* Spelt out, because C's own product stops to look for infinities. */
        double complex odd =
            __builtin_complex(creal(twiddle) * creal(apart) - way * cimag(twiddle) * cimag(apart),
                              creal(twiddle) * cimag(apart) + way * cimag(twiddle) * creal(apart));
        spectrum[bin] = even + odd;
        spectrum[half - bin] = conj(even - odd);
    }
    double first = creal(spectrum[0]), second = back ? creal(spectrum[half]) : cimag(spectrum[0]);
    spectrum[0] = __builtin_complex(first + second, back ? first - second : 0);
    spectrum[half] = first - second;
}

void bs_fft_free(struct bs_fft *fft)
{
    if (!fft)
        return;
    pthread_mutex_lock(&planner);
    fftw_destroy_plan(fft->forward);
    fftw_destroy_plan(fft->inverse);
    pthread_mutex_unlock(&planner);
    fftw_free(fft->time);
    fftw_free(fft->spectrum);
    free(fft->twiddles);
    free(fft);
}

void bs_fft_forward(struct bs_fft *fft)
{
    fftw_execute(fft->forward);
    if (fft->twiddles)
        untangle(fft, false);
}

void bs_fft_forward_floats(struct bs_fft *fft, const float *samples, size_t count)
{
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] = i < count ? samples[i] : 0;
    bs_fft_forward(fft);
}

void bs_fft_forward_doubles(struct bs_fft *fft, const double *samples, size_t count)
{
    memmove(fft->time, samples, count * sizeof *samples);
    memset(fft->time + count, 0, (fft->size - count) * sizeof *samples);
    bs_fft_forward(fft);
}

void bs_fft_inverse_unscaled(struct bs_fft *fft)
{
    if (fft->twiddles)
        untangle(fft, true);
    fftw_execute(fft->inverse);
}

void bs_fft_inverse(struct bs_fft *fft)
{
    bs_fft_inverse_unscaled(fft);
    double scale = 1 / (double)fft->size;
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] *= scale;
}
