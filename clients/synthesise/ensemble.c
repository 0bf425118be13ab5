#include "clients/synthesise/ensemble.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/peak.h"
#include "clients/common/adapt.h"
#include "clients/common/source.h"
#include "clients/synthesise/builtin_voice.h"
#include "convolve/switcher.h"
#include "formats/sound/modelled.h"

#include <string.h>

enum {
    MOST_TAPS = 1 << 22
};

const struct cli_option ensemble_options[] = {
    {"voice", CLI_TEXT, "VOICE", .help = "the instrument, from `borescan voice` (built-in)"},
    {"second-voice", CLI_TEXT, "VOICE", .help = "a second voice, to blend with the first"},
    {"blend", CLI_NUMBER, "X", "0 is the first voice, 1 the second (0.5)", .least = 0, .most = 1},
    {"from", CLI_TEXT, "SIGNAL", .help = "the response of the voice's own instrument"},
    {"to", CLI_TEXT, "SIGNAL", .help = "the response of the instrument to imitate"},
    {ADAPT_MIXED_OPTION},
    {"smooth-octaves", CLI_NUMBER, "X", "average both responses over this width (0)", .least = 0,
     .most = 4},
    {"hall", CLI_TEXT, "SIGNAL", .help = "play in the room that has this impulse response"},
    {"hall-channel", CLI_INTEGER, "N", "use only this channel of the hall, counted from 1",
     .least = 1, .most = 1024},
    {"drive-db", CLI_NUMBER, "DB", "use the tone colour of playing this much louder (0)",
     .least = -100, .most = 100},
    {"noise-gain-db", CLI_NUMBER, "DB", "scale the voice's breath noise; -200 leaves it out (0)",
     .least = -200, .most = 40},
    {"seed", CLI_INTEGER, "N", "another number gives other noise and fluctuations (1)", .least = 0,
     .most = 4294967295},
    {"gain-db", CLI_NUMBER, "DB", "scale the result (0)", .least = -200, .most = 200},
    {0},
};

/* `path` is NULL where none was given. */
static bool load_voice(const struct cli *cli, const char *path, struct bs_voice *voice,
                       struct bs_error *error)
{
    if (!path || strcmp(path, "built-in") == 0)
        return builtin_voice_load(voice, error);
    if (!bs_voice_read(path, voice, error))
        return false;
    source_note_file(cli, path);
    return true;
}

static bool load_response(const struct cli *cli, const char *operand, struct bs_sound *sound,
                          struct bs_error *error)
{
    if (!source_load_signal(cli, operand, sound, NULL, error))
        return false;
    if (sound->frames > MOST_TAPS)
        return bs_fail(error, BS_BAD_DATA, "%s: has %zu taps; the limit is %d", operand,
                       sound->frames, MOST_TAPS);
    if (sound->channels > 1)
        bs_warn("%s: only the first of its %zu channels is used", operand, sound->channels);
    return bs_peak(sound->samples, sound->frames) > 0 ||
           bs_fail(error, BS_BAD_DATA, "%s: is silent", operand);
}

static bool load_tint(struct cli *cli, struct bs_tint *tint, struct bs_error *error)
{
    struct bs_sound from = {0}, to = {0};
    const char *from_name = cli_text(cli, "from", ""), *to_name = cli_text(cli, "to", "");
    const char *modelled = NULL, *measured = NULL;
    bool ok =
        load_response(cli, from_name, &from, error) && load_response(cli, to_name, &to, error);
    if (ok) {
        *(bs_modelled_is_marked(&from) ? &modelled : &measured) = from_name;
        *(bs_modelled_is_marked(&to) ? &modelled : &measured) = to_name;
        ok = adapt_check_one_kind(cli, modelled, measured, error);
    }
    if (ok)
        *tint =
            bs_tint_from_ratio((struct bs_tint_response){from.samples, from.frames, from.rate_hz},
                               (struct bs_tint_response){to.samples, to.frames, to.rate_hz},
                               cli_number(cli, "smooth-octaves", 0));
    bs_sound_clear(&from);
    bs_sound_clear(&to);
    return ok;
}

bool ensemble_load(struct ensemble *ensemble, struct cli *cli, struct bs_error *error)
{
    *ensemble = (struct ensemble){.gain = bs_db_amplitude(cli_number(cli, "gain-db", 0))};
    const char *second = cli_text(cli, "second-voice", NULL);
    if (cli_has(cli, "blend") && !second)
        return bs_fail(error, BS_USAGE, "--blend needs --second-voice");
    if (cli_has(cli, "from") != cli_has(cli, "to"))
        return bs_fail(error, BS_USAGE, "--from and --to go together: give both, or neither");
    if (cli_has(cli, "smooth-octaves") && !cli_has(cli, "from"))
        return bs_fail(error, BS_USAGE, "--smooth-octaves needs --from and --to");
    if (cli_has(cli, "hall-channel") && !cli_has(cli, "hall"))
        return bs_fail(error, BS_USAGE, "--hall-channel needs --hall");
    if (!load_voice(cli, cli_text(cli, "voice", NULL), &ensemble->voices[0], error) ||
        (second && !load_voice(cli, second, &ensemble->voices[1], error)))
        return false;
    ensemble->timbre =
        bs_timbre_make(&ensemble->voices[0], second ? &ensemble->voices[1] : NULL,
                       cli_number(cli, "blend", 0.5), cli_number(cli, "drive-db", 0));
    double noise_db = cli_number(cli, "noise-gain-db", 0);
    ensemble->timbre.breath_gain *= noise_db > BS_FLOOR_DB ? bs_db_amplitude(noise_db) : 0;
    ensemble->timbre.seed = (uint64_t)cli_number(cli, "seed", 1);
    return !cli_has(cli, "from") || load_tint(cli, &ensemble->timbre.tint, error);
}

static bool fit_hall(struct hall *hall, size_t channel, int rate_hz, struct bs_error *error)
{
    struct bs_sound *response = &hall->response;
    if (!adapt_channel(response, channel, error))
        return false;
    if (response->channels > BS_SWITCHER_MOST_CHANNELS)
        return bs_fail(error, BS_BAD_DATA,
                       "has %zu channels, and the limit is %d; choose one with --hall-channel",
                       response->channels, BS_SWITCHER_MOST_CHANNELS);
    size_t most = BS_MIN(MOST_TAPS, BS_CONVOLVER_MOST_TAPS / response->channels), ringing = 0;
    if (response->frames > most)
        return bs_fail(error, BS_BAD_DATA, "has %zu taps; the limit is %zu", response->frames,
                       most);
    if (bs_peak(response->samples, response->frames * response->channels) == 0)
        return bs_fail(error, BS_BAD_DATA, "the response is silent");
    double origin_samples = (double)hall->origin_samples * rate_hz / response->rate_hz;
    if (response->rate_hz != rate_hz &&
        !bs_sound_resample(response, rate_hz, most, &ringing, error))
        return false;
    hall->origin_samples = BS_MIN((size_t)lround(origin_samples) + ringing, response->frames - 1);
    return true;
}

bool ensemble_load_hall(const struct cli *cli, int rate_hz, struct hall *hall,
                        struct bs_error *error)
{
    const char *name = cli_text(cli, "hall", NULL);
    *hall = (struct hall){0};
    if (!name)
        return true;
    if (!source_load_signal(cli, name, &hall->response, &hall->origin_samples, error))
        return false;
    bool ok = fit_hall(hall, (size_t)cli_number(cli, "hall-channel", 0), rate_hz, error);
    if (!ok)
        bs_error_prefix(error, "%s", name);
    return ok;
}

void ensemble_clear(struct ensemble *ensemble)
{
    bs_voice_clear(&ensemble->voices[0]);
    bs_voice_clear(&ensemble->voices[1]);
    free(ensemble->timbre.tint.gains);
    *ensemble = (struct ensemble){0};
}
