#include "clients/synthesise/recording_input.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/peak.h"
#include "base/progress.h"
#include "clients/common/adapt.h"
#include "clients/common/source.h"

#include <math.h>

enum {
    LEAST_RATE_HZ = 8000,
    MOST_RATE_HZ = 384000,
    CLIPPED_RUN = 3,
};

/* Shares of the loudest channel's power. */
static const double dead_share = 1e-3, cancelled_share = 0.1;
static const float most_sample = 1e6F;

static void show_progress(double share)
{
    bs_progress("finding the pitch", share, 1);
}

bool recording_input_settings(const struct cli *cli, struct bs_contour_settings *settings,
                              struct bs_error *error)
{
    *settings = BS_CONTOUR_DEFAULTS;
    settings->low_hz = cli_number(cli, "low-hz", settings->low_hz);
    settings->high_hz = cli_number(cli, "high-hz", settings->high_hz);
    settings->gap_db = cli_number(cli, "gap-db", settings->gap_db);
    settings->progress = show_progress;
    return settings->low_hz < settings->high_hz ||
           bs_fail(error, BS_USAGE, "--low-hz must be below --high-hz");
}

/* Without any offset. */
static double power_of(const float *samples, size_t frames)
{
    double sum = 0, squares = 0;
    for (size_t i = 0; i < frames; i++) {
        sum += samples[i];
        squares += (double)samples[i] * samples[i];
    }
    return fmax(0, squares - sum * sum / (double)frames);
}

/* The mean of the channels that are in use; the loudest alone if they cancel. */
static void mix_down(const char *name, struct bs_sound *sound)
{
    double *powers = bs_alloc(sound->channels, sizeof *powers);
    size_t loudest = 0, live = 0;
    for (size_t i = 0; i < sound->channels; i++) {
        powers[i] = power_of(bs_sound_channel(sound, i), sound->frames);
        loudest = powers[i] > powers[loudest] ? i : loudest;
    }
    for (size_t i = 0; i < sound->channels; i++)
        live += powers[i] >= dead_share * powers[loudest];
    struct bs_sound mean = bs_sound_make(sound->frames, 1, sound->rate_hz);
    for (size_t i = 0; i < sound->channels; i++) {
        const float *channel = bs_sound_channel(sound, i);
        if (powers[i] >= dead_share * powers[loudest])
            for (size_t frame = 0; frame < sound->frames; frame++)
                mean.samples[frame] += channel[frame] / (float)live;
    }
    if (power_of(mean.samples, mean.frames) < cancelled_share * powers[loudest]) {
        bs_warn("%s: its channels cancel each other, so channel %zu alone is used", name,
                loudest + 1);
        for (size_t frame = 0; frame < sound->frames; frame++)
            mean.samples[frame] = bs_sound_channel(sound, loudest)[frame];
    }
    free(powers);
    bs_sound_clear(sound);
    *sound = mean;
}

static bool is_clipped(const float *samples, size_t count, float peak)
{
    for (size_t i = 0, run = 0; peak > 0.98F && i < count; i++) {
        run = fabsf(samples[i]) == peak ? run + 1 : 0;
        if (run == CLIPPED_RUN)
            return true;
    }
    return false;
}

bool recording_input_mix(const struct cli *cli, const char *name, struct bs_sound *sound,
                         struct bs_mono *mono, struct bs_error *error)
{
    if (sound->rate_hz < LEAST_RATE_HZ || sound->rate_hz > MOST_RATE_HZ)
        return bs_fail(error, BS_RANGE, "has a rate of %d Hz, outside %d to %d", sound->rate_hz,
                       LEAST_RATE_HZ, MOST_RATE_HZ);
    if (!adapt_channel(sound, (size_t)cli_number(cli, "channel", 0), error))
        return false;
    float peak = bs_peak(sound->samples, sound->frames * sound->channels);
    if (peak > most_sample)
        return bs_fail(error, BS_RANGE, "has samples of %g, over the limit of %g", peak,
                       most_sample);
    if (is_clipped(sound->samples, sound->frames * sound->channels, peak))
        bs_warn("%s: is clipped, which makes it brighter than it was played", name);
    if (sound->channels > 1)
        mix_down(name, sound);
    *mono = (struct bs_mono){sound->samples, sound->frames, sound->rate_hz};
    return true;
}

bool recording_input_load(const struct cli *cli, const char *operand, struct bs_sound *sound,
                          struct bs_mono *mono, struct bs_error *error)
{
    if (!source_load_signal(cli, operand, sound, NULL, error))
        return false;
    if (recording_input_mix(cli, operand, sound, mono, error))
        return true;
    bs_error_prefix(error, "%s", operand);
    return false;
}
