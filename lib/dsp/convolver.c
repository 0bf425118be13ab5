#include "dsp/convolver.h"

#include "base/memory.h"
#include "dsp/fft.h"

#include <string.h>

size_t bs_convolver_channels(size_t input_channels, size_t filter_channels)
{
    bool fit = input_channels == filter_channels || BS_MIN(input_channels, filter_channels) == 1;
    return fit ? BS_MAX(input_channels, filter_channels) : 0;
}

bool bs_convolver_run(const struct bs_convolver_filter *filter,
                      const struct bs_convolver_stream *stream, struct bs_error *error)
{
    size_t inputs = stream->channels, outputs = bs_convolver_channels(inputs, filter->channels);
    if (!outputs)
        return bs_fail(error, BS_BAD_DATA, "%zu channels do not fit a filter of %zu", inputs,
                       filter->channels);
    if (!filter->frames || filter->frames > BS_CONVOLVER_MOST_TAPS / filter->channels)
        return bs_fail(error, BS_BAD_DATA, "a filter has 1 to %zu taps in all its channels",
                       BS_CONVOLVER_MOST_TAPS);
    struct bs_fft *fft = bs_fft_new(bs_fft_good_size(BS_MAX(2 * filter->frames, 4096)));
    size_t overlap = filter->frames - 1, hop = fft->size - overlap;
    double complex *spectra = bs_alloc(filter->channels * fft->bins, sizeof *spectra);
    for (size_t channel = 0; channel < filter->channels; channel++) {
        bs_fft_forward_floats(fft, filter->taps + channel * filter->frames, filter->frames);
        memcpy(spectra + channel * fft->bins, fft->spectrum, fft->bins * sizeof *spectra);
    }
    float *window = bs_alloc(fft->size * inputs, sizeof *window);
    float *result = bs_alloc(hop * outputs, sizeof *result);
    bool ok = true;
    for (uint64_t start = 0, end = UINT64_MAX; start < end; start += hop) {
        size_t got = 0;
        if (end == UINT64_MAX) {
            ok = stream->read(stream->context, window + overlap * inputs, hop, &got, error);
            if (got < hop)
                end = start + got ? start + got + overlap : 0;
        }
        if (!ok || start >= end)
            break;
        memset(window + (overlap + got) * inputs, 0, (hop - got) * inputs * sizeof *window);
        for (size_t channel = 0; channel < outputs; channel++) {
            for (size_t i = 0; i < fft->size; i++)
                fft->time[i] = window[i * inputs + channel % inputs];
            bs_fft_forward(fft);
            for (size_t bin = 0; bin < fft->bins; bin++)
                fft->spectrum[bin] *= spectra[channel % filter->channels * fft->bins + bin];
            bs_fft_inverse(fft);
            for (size_t i = 0; i < hop; i++)
                result[i * outputs + channel] = (float)fft->time[overlap + i];
        }
        ok = stream->write(stream->context, result, (size_t)BS_MIN(hop, end - start), error);
        if (!ok)
            break;
        memmove(window, window + hop * inputs, overlap * inputs * sizeof *window);
    }
    free(result);
    free(window);
    free(spectra);
    bs_fft_free(fft);
    return ok;
}

void bs_convolve(const float *a, size_t a_count, const float *b, size_t b_count, float *result)
{
    size_t count = a_count + b_count - 1;
    struct bs_fft *fft = bs_fft_new(bs_fft_good_size(count));
    double complex *first = bs_alloc(fft->bins, sizeof *first);
    bs_fft_forward_floats(fft, a, a_count);
    memcpy(first, fft->spectrum, fft->bins * sizeof *first);
    bs_fft_forward_floats(fft, b, b_count);
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] *= first[bin];
    bs_fft_inverse(fft);
    for (size_t i = 0; i < count; i++)
        result[i] = (float)fft->time[i];
    free(first);
    bs_fft_free(fft);
}
