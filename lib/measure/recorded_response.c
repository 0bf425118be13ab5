#include "measure/recorded_response.h"

#include "base/memory.h"
#include "base/number.h"
#include "measure/recording_checks.h"
#include "measure/tail_extension.h"

#include <math.h>
#include <string.h>

/* The largest of a million samples of noise alone is 14 dB above the rest. */
#define LEAST_PEAK_TO_NOISE_DB 25
#define MOST_OUTPUT_SAMPLES ((size_t)1 << 28)

/* Sweeps often come as stereo files, with the same sound twice or with one side silent. */
static const float *choose_played(const struct bs_recorded_response *response,
                                  struct bs_error *error)
{
    const struct bs_sound *excitation = &response->excitation;
    size_t chosen = response->excitation_channel;
    if (chosen > excitation->channels) {
        bs_error_set(error, BS_RANGE, "has no channel %zu", chosen);
        return NULL;
    }
    if (chosen)
        return bs_sound_channel(excitation, chosen - 1);
    const float *played = NULL;
    for (size_t channel = 0; channel < excitation->channels; channel++) {
        const float *samples = bs_sound_channel(excitation, channel);
        if (!bs_find_extent(samples, excitation->frames).end)
            continue;
        if (played && memcmp(played, samples, excitation->frames * sizeof *samples) != 0) {
            bs_error_set(error, BS_BAD_DATA,
                         "its channels differ; say with --excitation-channel which one was played");
            return NULL;
        }
        played = samples;
    }
    return played ? played : excitation->samples;
}

static struct bs_tail_extension plan_extension(const struct bs_recorded_response *response,
                                               const float *played)
{
    size_t frames = response->recording.frames;
    bool missing = false;
    for (size_t channel = 0; channel < response->recording.channels; channel++)
        missing |=
            bs_tail_extension_is_missing(bs_sound_channel(&response->recording, channel), frames);
    struct bs_tail_extension extension =
        bs_tail_extension_plan(played, response->excitation.frames, frames);
    if (!missing || response->excitation.frames + extension.whole_frames > BS_DIVIDE_MOST_FRAMES)
        extension.whole_frames = frames;
    return extension;
}

static bool limit_band(struct bs_recorded_response *response, struct bs_divisor *divisor,
                       struct bs_error *error)
{
    double rate_hz = response->recording.rate_hz, low_hz = response->low_hz,
           high_hz = response->high_hz;
    if (high_hz > rate_hz / 2)
        return bs_fail(error, BS_RANGE, "--high-hz: %g is above half the rate of %g Hz", high_hz,
                       rate_hz);
    if (low_hz >= high_hz)
        return bs_fail(error, BS_RANGE, "--low-hz: %g is not below %g Hz", low_hz, high_hz);
    struct bs_passband band = bs_divisor_band(divisor);
    if (low_hz >= band.high * rate_hz || high_hz <= band.low * rate_hz)
        return bs_fail(error, BS_RANGE, "%s covers %.1f to %.1f Hz, and nothing of %g to %g Hz",
                       response->excitation_name, band.low * rate_hz, band.high * rate_hz, low_hz,
                       high_hz);
    bs_divisor_limit(divisor, (struct bs_passband){low_hz / rate_hz, high_hz / rate_hz});
    response->low_hz = fmax(low_hz, band.low * rate_hz);
    response->high_hz = fmin(high_hz, band.high * rate_hz);
    return true;
}

static bool make_room(struct bs_recorded_response *response, size_t start, struct bs_error *error)
{
    if (start >= response->recording.frames)
        return bs_fail(error, BS_BAD_DATA, "%s ends before the sound in %s starts",
                       response->recording_name, response->excitation_name);
    if (!response->taps)
        response->taps = response->recording.frames - start;
    if (response->taps > MOST_OUTPUT_SAMPLES / response->recording.channels)
        return bs_fail(error, BS_RANGE, "--taps: the limit for %zu channels is %zu",
                       response->recording.channels,
                       MOST_OUTPUT_SAMPLES / response->recording.channels);
    response->irs =
        bs_sound_make(response->taps, response->recording.channels, response->recording.rate_hz);
    response->channels = bs_alloc(response->recording.channels, sizeof *response->channels);
    return true;
}

/* `end` is where the excitation's sound ends. */
static void warn_of_doubts(const struct bs_recorded_response *response, size_t channel, size_t end,
                           struct bs_warnings *warnings)
{
    const struct bs_quotient *quotient = &response->channels[channel].quotient;
    size_t number = channel + 1, lag = (size_t)quotient->peak_lag;
    if (quotient->peak_to_noise_db < LEAST_PEAK_TO_NOISE_DB)
        bs_warnings_add(warnings,
                        "channel %zu: the peak is only %.0f dB above the noise; is this a "
                        "recording of %s?",
                        number, quotient->peak_to_noise_db, response->excitation_name);
    if (quotient->peak_lag < 0) {
        bs_warnings_add(warnings,
                        "channel %zu: the peak is %td samples before time zero and is cut off; the "
                        "recording started late, or the files are swapped",
                        number, -quotient->peak_lag);
        return;
    }
    if (lag >= response->taps)
        bs_warnings_add(warnings,
                        "channel %zu: --taps %zu cuts off the peak, which is at sample %zu", number,
                        response->taps, lag);
    if (lag + end > response->recording.frames)
        bs_warnings_add(
            warnings,
            "channel %zu: the recording stops %zu samples before the excitation's end arrives",
            number, lag + end - response->recording.frames);
}

struct work {
    struct bs_recorded_response *response;
    struct bs_tail_extension extension;
    struct bs_divisor *divisor;
    float *played, *whole; /* the excitation, and one channel, each of the extended length */
    bool drifts;
    struct bs_clock_drift drift;
};

static struct bs_divided divide(struct work *work, size_t channel)
{
    struct bs_recorded_response *response = work->response;
    size_t frames = response->recording.frames, whole_frames = work->extension.whole_frames;
    memset(work->whole, 0, whole_frames * sizeof *work->whole);
    memcpy(work->whole, bs_sound_channel(&response->recording, channel), frames * sizeof(float));
    if (work->drifts)
        bs_clock_drift_undo(&work->drift, work->whole, work->whole, frames);
    bs_tail_extension_predict(&work->extension, work->whole);
    struct bs_quotient quotient = response->channels[channel].quotient = bs_divide(
        work->divisor, work->whole, bs_sound_channel(&response->irs, channel), response->taps);
    size_t lag = (size_t)BS_MAX(quotient.peak_lag, 0);
    return (struct bs_divided){work->divisor,
                               work->played,
                               work->whole,
                               whole_frames,
                               lag,
                               response->recording.rate_hz,
                               quotient.peak_lag >= 0 && lag < whole_frames &&
                                   quotient.peak_to_noise_db >= LEAST_PEAK_TO_NOISE_DB};
}

/* With `seeks_drift`, this channel's drift is measured, and then holds for all. */
static void find_channel(struct work *work, size_t channel, bool seeks_drift,
                         struct bs_warnings *warnings)
{
    struct bs_recorded_response *response = work->response;
    struct bs_recorded_channel *result = &response->channels[channel];
    const float *recorded = bs_sound_channel(&response->recording, channel);
    size_t frames = response->recording.frames;
    if (!bs_find_extent(recorded, frames).end) {
        bs_warnings_add(warnings, "channel %zu is silent", channel + 1);
        result->verdict = BS_SILENCE;
        return;
    }
    result->clipped_samples = bs_recording_levels_of(recorded, frames, 0).clipped;
    result->verdict =
        bs_judge_samples(work->extension.excitation, response->excitation.frames, recorded, frames,
                         response->recording.rate_hz, channel + 1, warnings);
    struct bs_divided divided = divide(work, channel);
    if (seeks_drift && bs_divided_find_drift(&divided, &work->drift)) {
        work->drifts = true;
        response->drift_ppm = work->drift.ppm;
        divided = divide(work, channel);
    }
    warn_of_doubts(response, channel, bs_divisor_extent(work->divisor).end, warnings);
    if (result->verdict != BS_GOOD)
        return;
    if (result->quotient.peak_to_noise_db < LEAST_PEAK_TO_NOISE_DB)
        result->verdict = BS_LOW_SNR;
    else if (!divided.has_peak || divided.peak_lag >= response->taps)
        result->verdict = BS_LATE;
    else
        result->verdict = bs_divided_judge(&divided, channel + 1, warnings);
}

static size_t loudest_channel(const struct bs_sound *sound)
{
    size_t loudest = 0;
    double most = 0;
    for (size_t channel = 0; channel < sound->channels; channel++) {
        const float *samples = bs_sound_channel(sound, channel);
        double energy = bs_dot_floats(samples, samples, sound->frames);
        loudest = energy > most ? channel : loudest;
        most = fmax(most, energy);
    }
    return loudest;
}

static void find_channels(struct work *work, struct bs_warnings *warnings)
{
    struct bs_recorded_response *response = work->response;
    size_t frames = work->extension.whole_frames, loudest = loudest_channel(&response->recording);
    work->whole = bs_alloc(frames, sizeof *work->whole);
    work->played = bs_alloc(frames, sizeof *work->played);
    memcpy(work->played, work->extension.excitation,
           BS_MIN(frames, response->excitation.frames) * sizeof *work->played);
    work->drifts = fabs(response->drift_ppm) > 0;
    if (work->drifts)
        work->drift = bs_clock_drift_steady(response->drift_ppm,
                                            bs_divisor_extent(work->divisor).start, frames);
    find_channel(work, loudest, isnan(response->drift_ppm), warnings);
    for (size_t channel = 0; channel < response->recording.channels; channel++)
        if (channel != loudest)
            find_channel(work, channel, false, warnings);
    if (work->drifts)
        response->high_hz =
            fmin(response->high_hz, BS_DRIFT_PASSBAND * response->recording.rate_hz);
    free(work->played);
    free(work->whole);
}

bool bs_recorded_response_find(struct bs_recorded_response *response, struct bs_warnings *warnings,
                               struct bs_error *error)
{
    const struct bs_sound *recording = &response->recording;
    if (recording->rate_hz != response->excitation.rate_hz)
        return bs_fail(error, BS_BAD_DATA, "%s is at %d Hz, but %s is at %d Hz",
                       response->recording_name, recording->rate_hz, response->excitation_name,
                       response->excitation.rate_hz);
    if (!bs_find_extent(recording->samples, recording->channels * recording->frames).end)
        return bs_fail(error, BS_BAD_DATA, "%s: the recording is silent", response->recording_name);
    const float *played = choose_played(response, error);
    struct bs_tail_extension extension;
    struct bs_divisor *divisor = NULL;
    if (played) {
        extension = plan_extension(response, played);
        divisor =
            bs_divisor_new(played, response->excitation.frames, extension.whole_frames, error);
    }
    if (!divisor)
        bs_error_prefix(error, "%s", response->excitation_name);
    bool ok = divisor && limit_band(response, divisor, error) &&
              make_room(response, bs_divisor_extent(divisor).start, error);
    if (ok)
        find_channels(&(struct work){response, extension, .divisor = divisor}, warnings);
    bs_divisor_free(divisor);
    return ok;
}
