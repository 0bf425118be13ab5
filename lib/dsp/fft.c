#include "dsp/fft.h"

#include "base/memory.h"

#include <fftw3.h>
#include <pthread.h>

static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

void bs_fft_lock_planner(void)
{
    pthread_mutex_lock(&planner);
}

void bs_fft_unlock_planner(void)
{
    pthread_mutex_unlock(&planner);
}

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

struct bs_fft *bs_fft_new(size_t size)
{
    struct bs_fft *fft = bs_alloc(1, sizeof *fft);
    fft->size = size;
    fft->bins = size / 2 + 1;
    fft->time = bs_allocated(fftw_alloc_real(size));
    fft->spectrum = bs_allocated(fftw_alloc_complex(fft->bins));
    /* Measured plans take seconds to make, and their results vary from run to run. */
    bs_fft_lock_planner();
    fft->forward = fftw_plan_dft_r2c_1d((int)size, fft->time, fft->spectrum, FFTW_ESTIMATE);
    fft->inverse = fftw_plan_dft_c2r_1d((int)size, fft->spectrum, fft->time, FFTW_ESTIMATE);
    bs_fft_unlock_planner();
    return fft;
}

void bs_fft_free(struct bs_fft *fft)
{
    if (!fft)
        return;
    bs_fft_lock_planner();
    fftw_destroy_plan(fft->forward);
    fftw_destroy_plan(fft->inverse);
    bs_fft_unlock_planner();
    fftw_free(fft->time);
    fftw_free(fft->spectrum);
    free(fft);
}

void bs_fft_forward(struct bs_fft *fft)
{
    fftw_execute(fft->forward);
}

void bs_fft_forward_floats(struct bs_fft *fft, const float *samples, size_t count)
{
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] = i < count ? samples[i] : 0;
    bs_fft_forward(fft);
}

void bs_fft_inverse_unscaled(struct bs_fft *fft)
{
    fftw_execute(fft->inverse);
}

void bs_fft_inverse(struct bs_fft *fft)
{
    bs_fft_inverse_unscaled(fft);
    double scale = 1 / (double)fft->size;
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] *= scale;
}
