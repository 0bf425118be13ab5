#include "clients/hear/filter_chain.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/peak.h"
#include "clients/common/adapt.h"

#include <math.h>

#define MOST_IR_TAPS ((size_t)1 << 22)

const struct cli_option filter_options[] = {
    {"ir-channel", CLI_INTEGER, "N", "use only this channel of each response, counted from 1",
     .least = 1, .most = 1024},
    {"resample", CLI_FLAG, .help = "convert an impulse response that has another rate"},
    {"gain-db", CLI_NUMBER, "DB", "gain to add (0)", .least = -200, .most = 200},
    {0},
};

static bool check_size(size_t taps, size_t channels, struct bs_error *error)
{
    return taps <= BS_CONVOLVER_MOST_TAPS / channels ||
           bs_fail(error, BS_BAD_DATA,
                   "makes a filter of %zu taps; the limit for %zu channels is %zu", taps, channels,
                   BS_CONVOLVER_MOST_TAPS / channels);
}

static void chain(struct filter *filter, const struct filter *part)
{
    struct bs_sound first = filter->sound;
    const struct bs_sound *second = &part->sound;
    filter->sound = bs_sound_make(first.frames + second->frames - 1,
                                  BS_MAX(first.channels, second->channels), first.rate_hz);
    filter->ringing += part->ringing;
    for (size_t i = 0; i < filter->sound.channels; i++)
        bs_convolve(bs_sound_channel(&first, i % first.channels), first.frames,
                    bs_sound_channel(second, i % second->channels), second->frames,
                    bs_sound_channel(&filter->sound, i));
    bs_sound_clear(&first);
}

static void amplify(struct bs_sound *sound, double gain_db)
{
    double gain = bs_db_amplitude(gain_db);
    for (size_t i = 0; gain != 1 && i < sound->frames * sound->channels; i++)
        sound->samples[i] = (float)(gain * sound->samples[i]);
}

static bool add_part(struct filter *filter, struct filter *part, const struct cli *cli,
                     const char *operand, const struct filter_input *input, struct bs_error *error)
{
    const struct bs_sound *sound = &part->sound;
    if (sound->channels > 1 &&
        !adapt_channel(&part->sound, (size_t)cli_number(cli, "ir-channel", 0), error))
        return false;
    if (bs_peak(sound->samples, sound->frames * sound->channels) == 0)
        bs_warn("%s is silent", operand);
    size_t arriving = BS_MAX(input->channels, filter->sound.channels);
    size_t outputs = bs_convolver_channels(arriving, sound->channels);
    if (sound->frames > MOST_IR_TAPS)
        return bs_fail(error, BS_BAD_DATA,
                       "has %zu taps; the limit for an impulse response is %zu. If this is the "
                       "recording, give it to convolve first",
                       sound->frames, MOST_IR_TAPS);
    if (!outputs)
        return bs_fail(
            error, BS_BAD_DATA,
            "has %zu channels, but its input has %zu; the two must be equal, or one of them 1 "
            "(see --ir-channel)",
            sound->channels, arriving);
    if (sound->rate_hz != input->rate_hz &&
        !bs_sound_resample(&part->sound, input->rate_hz, BS_CONVOLVER_MOST_TAPS / outputs,
                           &part->ringing, error))
        return false;
    size_t earlier_taps = filter->sound.samples ? filter->sound.frames - 1 : 0;
    if (!check_size(earlier_taps + sound->frames, outputs, error))
        return false;
    if (filter->sound.samples) {
        chain(filter, part);
    } else {
        *filter = *part;
        *part = (struct filter){0};
        amplify(&filter->sound, cli_number(cli, "gain-db", 0));
    }
    return isfinite(
               bs_peak(filter->sound.samples, filter->sound.frames * filter->sound.channels)) ||
           bs_fail(error, BS_BAD_DATA, "the filter's gain is too large for a float");
}

bool filter_append(struct filter *filter, const struct cli *cli, const char *operand,
                   const struct filter_input *input, struct bs_error *error)
{
    struct filter part = {0};
    bool ok = source_load_signal(cli, operand, &part.sound, NULL, error);
    if (ok && part.sound.rate_hz != input->rate_hz && !cli_has(cli, "resample"))
        ok = bs_fail(error, BS_BAD_DATA, "%s is at %d Hz, but %s is at %d Hz; see --resample",
                     input->name, input->rate_hz, operand, part.sound.rate_hz);
    if (ok && !add_part(filter, &part, cli, operand, input, error)) {
        bs_error_prefix(error, "%s", operand);
        ok = false;
    }
    bs_sound_clear(&part.sound);
    return ok;
}
