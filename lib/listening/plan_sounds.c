/* Gives all sounds one rate and layout, and those that are compared one length, so that only the
 * ear can tell them apart. */
#include "listening/plan.h"

#include "base/memory.h"
#include "base/peak.h"

#include <math.h>
#include <sodium.h>
#include <string.h>

enum {
    LEAST_RATE_HZ = 8000,
    MOST_RATE_HZ = 192000,
    MOST_SECONDS = 60,
    MOST_SAMPLES = 1 << 28,
};

static const double cut_ramp_s = 0.05, unequal_s = 0.05;

/* Keeps `frames` from `start` on, with silence past the end; mono goes to both ears. */
static void reshape(struct bs_sound *sound, size_t start, size_t frames, size_t channels)
{
    struct bs_sound made = bs_sound_make(frames, channels, sound->rate_hz);
    for (size_t channel = 0; channel < channels; channel++)
        memcpy(bs_sound_channel(&made, channel),
               bs_sound_channel(sound, channel % sound->channels) + start,
               BS_MIN(frames, sound->frames - start) * sizeof(float));
    bs_sound_clear(sound);
    *sound = made;
}

static void cut(struct bs_sound *sound, double seconds)
{
    if (!(seconds * sound->rate_hz < (double)sound->frames))
        return;
    reshape(sound, 0, (size_t)lround(seconds * sound->rate_hz), sound->channels);
    size_t ramp = (size_t)(cut_ramp_s * sound->rate_hz);
    for (size_t channel = 0; channel < sound->channels; channel++)
        for (size_t i = 0; i < ramp; i++)
            bs_sound_channel(sound, channel)[sound->frames - 1 - i] *= (float)i / (float)ramp;
}

static bool check_shape(const struct bs_sound *sound, struct bs_error *error)
{
    if (sound->channels > 2)
        return bs_fail(error, BS_BAD_DATA, "has %zu channels; the limit is 2", sound->channels);
    if (sound->rate_hz < LEAST_RATE_HZ || sound->rate_hz > MOST_RATE_HZ)
        return bs_fail(error, BS_BAD_DATA, "its rate of %d Hz is outside %d to %d", sound->rate_hz,
                       LEAST_RATE_HZ, MOST_RATE_HZ);
    if (sound->frames > (size_t)MOST_SECONDS * (size_t)sound->rate_hz)
        return bs_fail(error, BS_BAD_DATA, "is longer than the limit of %d s; see --seconds",
                       MOST_SECONDS);
    return bs_peak(sound->samples, sound->frames * sound->channels) > 0 ||
           bs_fail(error, BS_BAD_DATA, "is silent");
}

static bool resample(struct bs_sound *sound, int rate_hz, struct bs_error *error)
{
    /* bs_sound_resample() keeps a filter's gain, where a sound must keep its level. */
    float gain = (float)rate_hz / (float)sound->rate_hz;
    size_t ringing = 0;
    if (!bs_sound_resample(sound, rate_hz, MOST_SAMPLES, &ringing, error))
        return false;
    reshape(sound, ringing, sound->frames - 2 * ringing, sound->channels);
    for (size_t i = 0; i < sound->frames * sound->channels; i++)
        sound->samples[i] *= gain;
    return true;
}

static bool check_total(double samples, struct bs_error *error)
{
    return samples <= MOST_SAMPLES ||
           bs_fail(error, BS_BAD_DATA, "the sounds are over the limit of %d samples in all",
                   MOST_SAMPLES);
}

bool bs_plan_admit_sound(struct bs_plan *plan, struct bs_stimulus *stimulus, struct bs_error *error)
{
    struct bs_sound *sound = &stimulus->sound;
    if (sound->rate_hz >= LEAST_RATE_HZ)
        cut(sound, plan->longest_s);
    if (!check_shape(sound, error)) {
        bs_error_prefix(error, "%s", stimulus->path);
        return false;
    }
    const uint32_t shape[4] = {(uint32_t)sound->rate_hz, (uint32_t)sound->channels};
    crypto_generichash(stimulus->hash, sizeof stimulus->hash, (unsigned char *)sound->samples,
                       sound->frames * sound->channels * sizeof(float),
                       (const unsigned char *)shape, sizeof shape);
    plan->total_s += (double)sound->frames / sound->rate_hz;
    plan->channels = BS_MAX(plan->channels, sound->channels);
    if (!plan->fastest || sound->rate_hz > plan->fastest->sound.rate_hz)
        plan->fastest = stimulus;
    return check_total(plan->total_s * plan->fastest->sound.rate_hz * (double)plan->channels,
                       error);
}

static bool match_formats(struct bs_plan *plan, struct bs_error *error)
{
    int rate_hz = plan->fastest->sound.rate_hz;
    for (size_t i = 0; i < plan->stimulus_count; i++) {
        struct bs_sound *sound = &plan->stimuli[i].sound;
        if (sound->rate_hz != rate_hz && !plan->resample)
            return bs_fail(error, BS_BAD_DATA, "%s is at %d Hz, but %s at %d Hz; add --resample",
                           plan->stimuli[i].path, sound->rate_hz, plan->fastest->path, rate_hz);
        if (sound->rate_hz != rate_hz && !resample(sound, rate_hz, error))
            return false;
        if (sound->channels != plan->channels)
            reshape(sound, 0, sound->frames, plan->channels);
    }
    return true;
}

/* Until it has fallen for good to 50 dB under its peak. */
static double audible_s(const struct bs_sound *sound)
{
    float threshold = 0.003F * bs_peak(sound->samples, sound->frames * sound->channels);
    const float *right = bs_sound_channel(sound, sound->channels - 1);
    size_t end = sound->frames;
    while (end && fmaxf(fabsf(sound->samples[end - 1]), fabsf(right[end - 1])) < threshold)
        end--;
    return (double)end / sound->rate_hz;
}

static void warn_of_lengths(const struct bs_plan *plan, struct bs_warnings *warnings)
{
    double lengths_s[BS_PLAN_MOST_SOUNDS];
    for (size_t i = 0; i < plan->stimulus_count; i++)
        lengths_s[i] = audible_s(&plan->stimuli[i].sound);
    for (const struct bs_pair *pair = plan->pairs; pair < plan->pairs + plan->pair_count; pair++) {
        if (fabs(lengths_s[pair->first] - lengths_s[pair->second]) > unequal_s) {
            bs_warnings_add(warnings,
                            "%s sounds for %.2f s and %s for %.2f s, and listeners can hear that "
                            "difference; see --seconds",
                            plan->stimuli[pair->first].path, lengths_s[pair->first],
                            plan->stimuli[pair->second].path, lengths_s[pair->second]);
            return;
        }
    }
}

/* If A is ever compared with B, A/A must last as long as A/B. */
static bool pad_alike(struct bs_plan *plan, struct bs_error *error)
{
    size_t frames[BS_PLAN_MOST_SOUNDS] = {0}, longest = 0;
    for (size_t i = 0; i < plan->stimulus_count; i++)
        frames[i] = plan->stimuli[i].sound.frames;
    for (bool grown = true; grown;) {
        grown = false;
        for (size_t i = 0; i < plan->pair_count; i++) {
            size_t *one = &frames[plan->pairs[i].first], *other = &frames[plan->pairs[i].second];
            grown = grown || *one != *other;
            *one = *other = BS_MAX(*one, *other);
        }
    }
    double total = 0;
    for (size_t i = 0; i < plan->stimulus_count; i++) {
        struct bs_sound *sound = &plan->stimuli[i].sound;
        if (!check_total(total += (double)(frames[i] * sound->channels), error))
            return false;
        reshape(sound, 0, frames[i], sound->channels);
        longest = BS_MAX(longest, frames[i]);
    }
    size_t gap = (size_t)lround(plan->gap_s * plan->stimuli[0].sound.rate_hz);
    plan->trial_frames = (plan->design == BS_DESIGN_ABX ? 3 : 2) * (longest + gap) - gap;
    return true;
}

/* By what is played: a copy of a file, or with level matching a louder copy, is the same. */
static bool differ(const struct bs_sound *one, const struct bs_sound *other)
{
    size_t count = one->frames * one->channels;
    float rounding = 1e-6F * bs_peak(one->samples, count);
    for (size_t i = 0; one != other && i < count; i++)
        if (fabsf(one->samples[i] - other->samples[i]) > rounding)
            return true;
    return false;
}

static bool find_truths(struct bs_plan *plan, struct bs_warnings *warnings, struct bs_error *error)
{
    size_t different = 0;
    for (struct bs_pair *pair = plan->pairs; pair < plan->pairs + plan->pair_count; pair++) {
        const struct bs_stimulus *one = &plan->stimuli[pair->first];
        const struct bs_stimulus *other = &plan->stimuli[pair->second];
        pair->different = differ(&one->sound, &other->sound);
        different += pair->different;
        if (!pair->different && plan->design == BS_DESIGN_ABX)
            return bs_fail(error, BS_BAD_DATA, "%s and %s are the same sound, so ABX has no answer",
                           one->path, other->path);
        if (!pair->different && one != other)
            bs_warnings_add(warnings,
                            "%s and %s are the same sound, so they count as an identical pair",
                            one->path, other->path);
    }
    if (different == plan->pair_count && plan->design != BS_DESIGN_ABX)
        bs_warnings_add(
            warnings,
            "no pair is identical, so the results cannot show whether a listener guesses");
    return different || bs_fail(error, BS_BAD_DATA, "no pair has two different sounds");
}

bool bs_plan_prepare(struct bs_plan *plan, struct bs_warnings *warnings, struct bs_error *error)
{
    if (!match_formats(plan, error))
        return false;
    warn_of_lengths(plan, warnings);
    bs_plan_set_levels(plan, warnings);
    if (!pad_alike(plan, error) || !find_truths(plan, warnings, error))
        return false;
    bs_plan_find_pitches(plan);
    return true;
}
