/* A real transform in double precision, with its buffers. One thread uses each at a time. */
#ifndef BS_DSP_FFT_H
#define BS_DSP_FFT_H

#include <complex.h>
#include <stddef.h>

struct bs_fft {
    size_t size;
    size_t bins; /* size / 2 + 1 */
    double *time;
    double complex *spectrum;
    struct fftw_plan_s *forward, *inverse;
    double complex *twiddles; /* only of one from bs_fft_new_brief() */
};

/* The least even size from `least` up that transforms quickly. */
size_t bs_fft_good_size(size_t least);

struct bs_fft *bs_fft_new(size_t size);
/* The same for an even size, planned in a fraction of the time and a little slower to run: the
 * better choice for up to a hundred transforms. */
struct bs_fft *bs_fft_new_brief(size_t size);
void bs_fft_free(struct bs_fft *fft);

/* time -> spectrum, unscaled. */
void bs_fft_forward(struct bs_fft *fft);
/* Pads `count` samples, at most `size`, with zeros and transforms them. */
void bs_fft_forward_floats(struct bs_fft *fft, const float *samples, size_t count);
/* The same; `samples` may be `time` itself. */
void bs_fft_forward_doubles(struct bs_fft *fft, const double *samples, size_t count);
/* spectrum -> time, scaled to undo the forward transform. Destroys the spectrum. */
void bs_fft_inverse(struct bs_fft *fft);
/* The same but `size` times as large, for loops that can scale on their way. */
void bs_fft_inverse_unscaled(struct bs_fft *fft);

/* The power in one bin. */
static inline double bs_squared(double complex value)
{
    return creal(value) * creal(value) + cimag(value) * cimag(value);
}

#endif
