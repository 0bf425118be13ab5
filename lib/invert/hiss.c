#include "invert/hiss.h"

#include "base/memory.h"
#include "dsp/noise_floor.h"

#include <math.h>
#include <string.h>

enum {
    OVERLAP = 4,
    SPAN = 5, /* the frames over which a cell's power is averaged */
    /* From the start of the frame that is finished to the end of the newest, in hops. */
    LAG = OVERLAP + SPAN / 2,
    MOST_HELD_SAMPLES = 1 << 22,
    LEAST_HELD_HOPS = 32,
    MOST_HELD_HOPS = 1024, /* 22 s: how far ahead the noise is looked for */
};

/* Noise alone passes this many times its mean in one cell of 5000, once it is averaged. */
#define THRESHOLD 3.5
/* A cell that is weaker than the noise by more than this has been turned down. */
#define USUAL_DIP 1.5

struct channel {
    struct bs_noise_floor *floor;
    double *noise, *hum, *most_noise;
    double complex *spectra; /* a ring of SPAN frames */
    double *excess;          /* what is to be taken from the next samples */
};

struct bs_hiss {
    const struct bs_revoicing *revoicing;
    struct bs_convolver_stream stream;
    bool limits, ended;
    struct bs_fft *fft;
    size_t hop;
    double *window, *powers;
    struct channel *channels;
    struct bs_revoicing_errors errors;

    /* Interleaved. Those before `finished` have been through the limiter. */
    float *held;
    size_t room, filled, finished, given;
    size_t steps, segment;
};

/* Drops what has been given, reads on, and learns the noise of what is new. */
static bool refill(struct bs_hiss *hiss, struct bs_error *error)
{
    size_t channels = hiss->stream.channels, kept = hiss->filled - hiss->finished, got = 0;
    memmove(hiss->held, hiss->held + hiss->finished * channels, kept * channels * sizeof(float));
    float *fresh = hiss->held + kept * channels;
    memset(fresh, 0, (hiss->room + LAG * hiss->hop - kept) * channels * sizeof *fresh);
    if (!hiss->stream.read(hiss->stream.context, fresh, hiss->room - kept, &got, error))
        return false;
    hiss->given -= hiss->finished;
    hiss->finished = 0;
    hiss->filled = kept + got;
    hiss->ended = hiss->filled < hiss->room;
    /* A short last stretch has too few frames to judge by. */
    if (hiss->steps && got < 4 * hiss->fft->size)
        return true;
    hiss->errors.has_rest = true;
    size_t bins = hiss->fft->bins;
    double most = 0;
    for (size_t i = 0; i < channels; i++) {
        struct channel *channel = &hiss->channels[i];
        bs_noise_floor_add(channel->floor, fresh + i, got, channels);
        hiss->errors.has_rest &= bs_noise_floor_powers(channel->floor, channel->noise, channel->hum,
                                                       channel->most_noise);
        for (size_t bin = 0; bin < bins; bin++)
            most += channel->most_noise[bin] / (double)(channels * bins);
    }
    hiss->errors.most_noise_power = fmax(hiss->errors.most_noise_power, most);
    return true;
}

/* Transforms the newest frame, and averages the power around each cell of the middle one. */
static void analyse(struct bs_hiss *hiss, size_t channel)
{
    struct bs_fft *fft = hiss->fft;
    size_t channels = hiss->stream.channels, bins = fft->bins;
    const float *samples = hiss->held + (hiss->finished + SPAN / 2 * hiss->hop) * channels;
    for (size_t i = 0; i < fft->size; i++)
        fft->time[i] = hiss->window[i] * samples[i * channels + channel];
    bs_fft_forward(fft);
    double complex *spectra = hiss->channels[channel].spectra;
    memcpy(spectra + hiss->steps % SPAN * bins, fft->spectrum, bins * sizeof *spectra);
    double *sums = fft->time;
    memset(sums, 0, bins * sizeof *sums);
    for (size_t frame = 0; frame < SPAN; frame++)
        for (size_t bin = 0; bin < bins; bin++)
            sums[bin] += bs_squared(spectra[frame * bins + bin]);
    for (size_t bin = 0; bin < bins; bin++)
        hiss->powers[bin] =
            (sums[bin - (bin > 0)] + sums[bin] + sums[bin + (bin + 1 < bins)]) / (3 * SPAN);
}

/* Leaves what is to be taken away from these bins in fft->spectrum, and adds up the errors. */
static void limit_band(struct bs_hiss *hiss, const struct channel *channel,
                       const double complex *spectrum, const struct bs_bin_gains *gains,
                       size_t first, size_t end)
{
    struct bs_revoicing_errors *errors = &hiss->errors;
    double noise = channel->noise[first], quiet_cells = 0, quiet_power = 0, quiet_loss = 0;
    for (size_t bin = first; bin < end; bin++) {
        const struct bs_bin_gains *gain = &gains[bin];
        double power = hiss->powers[bin];
        bool sounds = power > THRESHOLD * noise;
        double doubt = sounds ? THRESHOLD * noise / power : 1;
        double share =
            hiss->limits ? (1 - gain->least_kept) * (doubt * doubt) * (doubt * doubt) : 0;
        hiss->fft->spectrum[bin] = share * spectrum[bin];
        if (power == 0) /* an editor's silence holds no noise */
            continue;
        double passed = gain->noise * (1 - share) * (1 - share), known = noise + channel->hum[bin];
        errors->recording += passed * known;
        errors->hidden +=
            passed * fmax(0, fmin(channel->most_noise[bin], USUAL_DIP * power) - known);
        if (!sounds) {
            quiet_cells++;
            quiet_power += power;
            quiet_loss += gain->wanted * share * share;
            continue;
        }
        double sound = bs_squared(spectrum[bin]) - noise;
        errors->wanted += gain->wanted * sound;
        errors->recording += gain->wanted * share * share * sound;
        errors->responses += gain->responses_error * sound;
        errors->filter += gain->filter_error * sound;
    }
    /* Sound that is too weak to show in one cell may show in many together, and is lost. */
    if (quiet_cells > 0 && quiet_power > quiet_cells * noise * (1.3 + 3 / sqrt(quiet_cells)))
        errors->recording += quiet_loss * (quiet_power / quiet_cells - noise);
}

static void limit(struct bs_hiss *hiss, size_t index, size_t filter)
{
    struct bs_fft *fft = hiss->fft;
    struct channel *channel = &hiss->channels[index];
    size_t channels = hiss->stream.channels, bins = fft->bins, hop = hiss->hop;
    const struct bs_bin_gains *gains = bs_revoicing_gains(hiss->revoicing, filter, index);
    const double complex *middle = channel->spectra + (hiss->steps + SPAN - SPAN / 2) % SPAN * bins;
    for (size_t first = 0, end; first < bins; first = end) {
        end = bs_noise_band_end(first, bins);
        limit_band(hiss, channel, middle, gains, first, end);
    }
    bs_fft_inverse(fft);
    for (size_t i = 0; i < fft->size; i++)
        channel->excess[i] += (double)hop * hiss->window[i] * fft->time[i];
    for (size_t i = 0; i < hop; i++)
        hiss->held[(hiss->finished + i) * channels + index] -= (float)channel->excess[i];
    memmove(channel->excess, channel->excess + hop, fft->size * sizeof *channel->excess);
}

/* Finishes one hop. */
static bool step(struct bs_hiss *hiss, struct bs_error *error)
{
    if (!hiss->ended && hiss->finished + LAG * hiss->hop > hiss->filled && !refill(hiss, error))
        return false;
    const struct bs_segmented *filters = &hiss->revoicing->filters;
    double centre = ((double)hiss->steps - (LAG - 1) + OVERLAP / 2.0) * (double)hiss->hop;
    while (hiss->segment + 1 < filters->segment_count &&
           filters->segments[hiss->segment + 1].start_frame <= centre)
        hiss->segment++;
    for (size_t channel = 0; channel < hiss->stream.channels; channel++) {
        analyse(hiss, channel);
        limit(hiss, channel, filters->segments[hiss->segment].filter);
    }
    hiss->finished += hiss->hop;
    hiss->steps++;
    return true;
}

static bool read_limited(void *context, float *samples, size_t wanted, size_t *got,
                         struct bs_error *error)
{
    struct bs_hiss *hiss = context;
    size_t channels = hiss->stream.channels;
    for (*got = 0; *got < wanted && !(hiss->ended && hiss->given == hiss->filled);) {
        while (hiss->finished <= hiss->given)
            if (!step(hiss, error))
                return false;
        size_t count = BS_MIN(wanted - *got, BS_MIN(hiss->finished, hiss->filled) - hiss->given);
        memcpy(samples + *got * channels, hiss->held + hiss->given * channels,
               count * channels * sizeof *samples);
        hiss->given += count;
        *got += count;
    }
    return true;
}

static bool pass_on(void *context, const float *samples, size_t frames, struct bs_error *error)
{
    const struct bs_hiss *hiss = context;
    return hiss->stream.write(hiss->stream.context, samples, frames, error);
}

struct bs_convolver_stream bs_hiss_stream(struct bs_hiss *hiss)
{
    return (struct bs_convolver_stream){hiss->stream.channels, hiss->stream.expected_frames,
                                        read_limited, pass_on, hiss};
}

struct bs_hiss *bs_hiss_new(const struct bs_revoicing *revoicing,
                            const struct bs_convolver_stream *stream, bool limits)
{
    struct bs_fft *fft = bs_fft_new(2 * (revoicing->gain_bins - 1));
    size_t channels = stream->channels, hop = fft->size / OVERLAP, lead = (LAG - 1) * hop;
    size_t hops =
        BS_MAX(LEAST_HELD_HOPS, BS_MIN(MOST_HELD_HOPS, MOST_HELD_SAMPLES / (hop * channels)));
    struct bs_hiss *hiss = bs_alloc(1, sizeof *hiss);
    *hiss = (struct bs_hiss){
        .revoicing = revoicing,
        .stream = *stream,
        .limits = limits,
        .fft = fft,
        .hop = hop,
        .window = bs_alloc(fft->size, sizeof(double)),
        .powers = bs_alloc(fft->bins, sizeof(double)),
        .channels = bs_alloc(channels, sizeof(struct channel)),
        .held = bs_alloc((hops + LAG) * hop * channels, sizeof(float)),
        .room = hops * hop,
        .filled = lead, /* of silence, so that the first samples lie in whole frames */
        .given = lead,
    };
    /* Hann's, with an energy of 1: white noise then reads its variance in every bin. */
    for (size_t i = 0; i < fft->size; i++)
        hiss->window[i] =
            pow(sin(M_PI * (double)i / (double)fft->size), 2) / sqrt(0.375 * (double)fft->size);
    for (size_t i = 0; i < channels; i++)
        hiss->channels[i] = (struct channel){
            .floor = bs_noise_floor_new(fft),
            .noise = bs_alloc(fft->bins, sizeof(double)),
            .hum = bs_alloc(fft->bins, sizeof(double)),
            .most_noise = bs_alloc(fft->bins, sizeof(double)),
            .spectra = bs_alloc(SPAN * fft->bins, sizeof(double complex)),
            .excess = bs_alloc(fft->size + hop, sizeof(double)),
        };
    return hiss;
}

void bs_hiss_free(struct bs_hiss *hiss)
{
    for (size_t i = 0; i < hiss->stream.channels; i++) {
        bs_noise_floor_free(hiss->channels[i].floor);
        free(hiss->channels[i].noise);
        free(hiss->channels[i].hum);
        free(hiss->channels[i].most_noise);
        free(hiss->channels[i].spectra);
        free(hiss->channels[i].excess);
    }
    bs_fft_free(hiss->fft);
    free(hiss->channels);
    free(hiss->window);
    free(hiss->powers);
    free(hiss->held);
    free(hiss);
}

struct bs_revoicing_errors bs_hiss_errors(const struct bs_hiss *hiss)
{
    struct bs_revoicing_errors errors = hiss->errors;
    size_t channels = hiss->stream.channels, bins = hiss->fft->bins;
    for (const struct channel *at = hiss->channels; at < hiss->channels + channels; at++)
        for (size_t bin = 0; bin < bins; bin++)
            errors.noise_power += (at->noise[bin] + at->hum[bin]) / (double)(channels * bins);
    return errors;
}
