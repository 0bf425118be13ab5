/* Windows that overlap are each taken as one period. A window's start only lets the bore's ringing
 * build up, and its end is there for the band's edge; what lies between them is kept. */
#include "bore/steepening_stream.h"

#include "base/memory.h"
#include "dsp/fade.h"
#include "dsp/fft.h"

#include <string.h>

#define RINGING_SHARE 1e-6 /* of an impulse response's peak */
#define LOWEST_HZ 30.0     /* below this, the wall's drag makes a tail that never quite ends */
#define LEAST_RINGING_S 0.04
/* The model's field outside a bell is not quite causal. */
#define LOOKAHEAD_S 0.004
/* A quicker fade at a window's ends would add a slow pressure, which shifts the shocks in time. */
#define TAPER_S 0.015
enum {
    EDGE_FRAMES = 128, /* of the ringing of the band's edge, and of each fade */
    /* The lowest resonances ring longest, so a low rate finds the time. */
    PROBE_RATE_HZ = 4000,
    LEAST_PROBE_FRAMES = 1024,
    MOST_PROBE_FRAMES = 8192,
    MOST_RINGING_FRAMES = 1 << 17,
};

/* Until the linear impulse response has died away; infinite if that takes too long. */
static double ringing_s(struct bs_steepening_setting setting)
{
    setting.linear = true;
    setting.input = BS_MIN(setting.input, BS_ENTERING_WAVE);
    double travel = bs_transmission_travel_s(&setting.way) * PROBE_RATE_HZ;
    for (size_t size = LEAST_PROBE_FRAMES; size <= MOST_PROBE_FRAMES; size *= 2) {
        if ((double)size < 8 * travel)
            continue;
        struct bs_fft *fft = bs_fft_new_brief(size);
        for (size_t bin = 0; bin < fft->bins; bin++) {
            double share = (double)bin / (double)size;
            fft->spectrum[bin] =
                bs_transmission_edge(share) * share / (share - I * LOWEST_HZ / PROBE_RATE_HZ);
        }
        struct bs_steepening *linear = bs_steepening_new(&setting, size, PROBE_RATE_HZ);
        bs_steepening_run(linear, fft->spectrum, &(struct bs_steepening_levels){0});
        bs_steepening_free(linear);
        bs_fft_inverse(fft);
        double peak = 0;
        for (size_t i = 0; i < size; i++)
            peak = fmax(peak, fabs(fft->time[i]));
        size_t end = size - EDGE_FRAMES;
        while (end > 0 && fabs(fft->time[end - 1]) <= RINGING_SHARE * peak)
            end--;
        bs_fft_free(fft);
        if (end < size * 3 / 4)
            return (double)end / PROBE_RATE_HZ;
    }
    return INFINITY;
}

bool bs_steepening_stream_open(struct bs_steepening_stream *stream,
                               const struct bs_steepening_setting *setting, int rate_hz,
                               size_t channels, double full_scale_pa, struct bs_error *error)
{
    *stream = (struct bs_steepening_stream){.channels = channels, .full_scale_pa = full_scale_pa};
    if (rate_hz < BS_STEEPENING_LEAST_RATE_HZ || rate_hz > BS_STEEPENING_MOST_RATE_HZ ||
        channels > BS_STEEPENING_MOST_CHANNELS)
        return bs_fail(error, BS_RANGE,
                       "the sound has %zu channel%s at %d Hz; steepening takes up to %d channels, "
                       "at %d to %d Hz",
                       channels, channels == 1 ? "" : "s", rate_hz, BS_STEEPENING_MOST_CHANNELS,
                       BS_STEEPENING_LEAST_RATE_HZ, BS_STEEPENING_MOST_RATE_HZ);
    double length_s = bs_bore_length_m(setting->way.bore) / setting->way.air.speed_m_s;
    double least_s = LEAST_RINGING_S + 2 * length_s + bs_transmission_travel_s(&setting->way);
    double wanted = fmax(ringing_s(*setting), least_s) * rate_hz;
    double most = fmin(MOST_RINGING_FRAMES, (double)MOST_PROBE_FRAMES / PROBE_RATE_HZ * rate_hz);
    stream->rings_on = wanted > fmax(most, least_s * rate_hz);
    stream->ringing_frames = (size_t)fmax(fmin(wanted, most), least_s * rate_hz) + EDGE_FRAMES;
    /* From a sound at the microphone, the wave in the bore is found by looking ahead. */
    double ahead_s = setting->input >= BS_LINEAR_SOUND ? 2 * least_s : LOOKAHEAD_S;
    stream->taper = (size_t)(TAPER_S * rate_hz) + EDGE_FRAMES;
    stream->lookahead = (size_t)(ahead_s * rate_hz) + 2 * (size_t)EDGE_FRAMES + stream->taper;
    size_t margins = stream->taper + stream->ringing_frames + stream->lookahead;
    size_t size = bs_fft_good_size(BS_MIN(4 * margins, margins + MOST_RINGING_FRAMES));
    stream->hop = size - margins;
    stream->latency_frames = stream->hop + stream->lookahead;
    stream->steepening = bs_steepening_new(setting, size, rate_hz);
    stream->fft = bs_fft_new_brief(size);
    stream->inputs = bs_alloc(channels * size, sizeof *stream->inputs);
    stream->outputs = bs_alloc(channels * size, sizeof *stream->outputs);
    return true;
}

void bs_steepening_stream_close(struct bs_steepening_stream *stream)
{
    bs_steepening_free(stream->steepening);
    bs_fft_free(stream->fft);
    free(stream->inputs);
    free(stream->outputs);
    *stream = (struct bs_steepening_stream){0};
}

static void run_window(struct bs_steepening_stream *stream, float *input, float *output)
{
    struct bs_fft *fft = stream->fft;
    size_t size = fft->size, hop = stream->hop;
    for (size_t i = 0; i < size; i++)
        fft->time[i] = input[i] * (stream->full_scale_pa / (double)size) *
                       bs_fade((double)BS_MIN(i, size - i), 0, (double)stream->taper);
    memmove(input, input + hop, (size - hop) * sizeof *input);
    bs_fft_forward(fft);
    bs_steepening_run(stream->steepening, fft->spectrum, &stream->levels);
    bs_fft_inverse_unscaled(fft);
    const double *kept = fft->time + size - stream->latency_frames;
    for (size_t i = 0; i < hop + EDGE_FRAMES; i++) {
        double value = kept[i] / stream->full_scale_pa;
        if (i < EDGE_FRAMES)
            value += (output[hop + i] - value) * bs_fade((double)i, EDGE_FRAMES, 0);
        output[i] = (float)value;
    }
}

void bs_steepening_stream_run(struct bs_steepening_stream *stream, float *samples, size_t frames)
{
    size_t size = stream->fft->size;
    for (size_t frame = 0; frame < frames; frame++) {
        for (size_t channel = 0; channel < stream->channels; channel++, samples++) {
            stream->inputs[(channel + 1) * size - stream->hop + stream->at] = *samples;
            *samples = stream->outputs[channel * size + stream->at];
        }
        if (++stream->at < stream->hop)
            continue;
        stream->at = 0;
        for (size_t channel = 0; channel < stream->channels; channel++)
            run_window(stream, stream->inputs + channel * size, stream->outputs + channel * size);
    }
}

bool bs_steepening_stream_read(struct bs_steepening_stream *stream,
                               const struct bs_steepening_source *source, float *samples,
                               size_t wanted, size_t *got, struct bs_error *error)
{
    for (*got = 0; *got < wanted;) {
        bool early = stream->frames_run < stream->latency_frames;
        size_t part = wanted - *got, read = 0;
        if (early)
            part = BS_MIN(part, stream->latency_frames - (size_t)stream->frames_run);
        float *block = samples + *got * stream->channels;
        if (stream->frames_read == stream->frames_run &&
            !source->read(source->context, block, part, &read, error))
            return false;
        stream->frames_read += read;
        uint64_t end = stream->frames_read + source->tail_frames + stream->latency_frames;
        part = (size_t)BS_MIN(part, end - stream->frames_run);
        if (!part)
            break;
        memset(block + read * stream->channels, 0,
               (part - read) * stream->channels * sizeof *block);
        bs_steepening_stream_run(stream, block, part);
        stream->frames_run += part;
        *got += early ? 0 : part;
    }
    return true;
}

void bs_steepening_stream_warn(const struct bs_steepening_stream *stream,
                               struct bs_warnings *warnings)
{
    bs_steepening_warn(&stream->levels, warnings);
    if (stream->rings_on)
        bs_warnings_add(warnings, "the bore rings for longer than the model can compute, so notes "
                                  "at its sharpest resonances are not exact");
}
