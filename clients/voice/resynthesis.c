#include "clients/voice/resynthesis.h"

#include "base/log.h"
#include "base/number.h"
#include "base/peak.h"
#include "clients/common/sink.h"
#include "formats/sound.h"
#include "proto/json.h"

#include <string.h>

enum {
    USUAL_RATE_HZ = 48000
};

const struct cli_option resynthesis_options[] = {
    {"output", CLI_TEXT, "F.wav", .help = "their sound; a name in .csv is --table"},
    {"seconds", CLI_NUMBER, "S", "its length (0.75)", .least = 0.01, .most = 600},
    {"ramp-ms", CLI_NUMBER, "T", "at each of its ends (50)", .most = 10000},
    {"pitch-hz", CLI_NUMBER, "F", "move it to this pitch, such as 480", .least = 10, .most = 3999},
    {"level-db", CLI_NUMBER, "DB", "bring its peak to this", .least = -100, .most = 0},
    {"rms-db", CLI_NUMBER, "DB", "or its RMS", .least = -100, .most = 0},
    {"full-scale-pa", CLI_NUMBER, "P", "or else, what 1.0 is (1)", .least = 1e-3, .most = 1e9},
    {"rate-hz", CLI_INTEGER, "R", "its rate (48000)", .least = 8000, .most = 192000},
    {0},
};

bool resynthesis_check(struct cli *cli, struct bs_error *error)
{
    const char *ending = strrchr(cli_text(cli, "output", ""), '.');
    if (ending && strcasecmp(ending, ".csv") == 0) {
        if (cli_has(cli, "table"))
            return bs_fail(error, BS_USAGE, "-o and --table both name a table");
        json_object_set(cli->values, "table", json_object_get(cli->values, "output"));
        json_object_del(cli->values, "output");
    }
    for (const struct cli_option *option = resynthesis_options; option->name; option++)
        if (cli_has(cli, option->name) && !cli_has(cli, "output"))
            return bs_fail(error, BS_USAGE, "--%s needs -o for the sound", option->name);
    if (cli_has(cli, "level-db") + cli_has(cli, "rms-db") + cli_has(cli, "full-scale-pa") > 1)
        return bs_fail(error, BS_USAGE, "give one of --level-db, --rms-db and --full-scale-pa");
    return sink_choose_output(cli, error);
}

/* Gives the pressure that 1.0 stands for. */
static double set_level(const struct cli *cli, const struct bs_sound *sound)
{
    bool by_peak = cli_has(cli, "level-db");
    if (by_peak || cli_has(cli, "rms-db"))
        return 1 / bs_additive_normalise(sound->samples, sound->frames,
                                         by_peak ? BS_LEVEL_PEAK : BS_LEVEL_RMS,
                                         cli_number(cli, by_peak ? "level-db" : "rms-db", 0));
    double full_scale_pa = cli_number(cli, "full-scale-pa", 1);
    for (size_t i = 0; i < sound->frames; i++)
        sound->samples[i] /= (float)full_scale_pa;
    return full_scale_pa;
}

bool resynthesis_write(struct cli *cli, struct bs_additive_note note, struct bs_error *error)
{
    const char *path = cli_text(cli, "output", NULL);
    if (!path)
        return true;
    note.f0_hz = cli_number(cli, "pitch-hz", note.f0_hz);
    note.seconds = cli_number(cli, "seconds", BS_ADDITIVE_SECONDS);
    note.ramp_s = cli_number(cli, "ramp-ms", 1000 * BS_ADDITIVE_RAMP_S) / 1000;
    struct bs_sound sound = {.channels = 1,
                             .rate_hz = (int)cli_number(cli, "rate-hz", USUAL_RATE_HZ)};
    if (2 * (double)note.count * note.f0_hz >= sound.rate_hz)
        bs_warn("harmonics from %g Hz up do not fit the rate, and are left out",
                sound.rate_hz / 2.0);
    sound.samples = bs_additive_render(&note, sound.rate_hz, &sound.frames);
    double full_scale_pa = set_level(cli, &sound);
    double peak_db = bs_round(bs_amplitude_db(bs_peak(sound.samples, sound.frames)), 2);
    bool ok = bs_sound_write(path, &sound, error);
    bs_sound_clear(&sound);
    if (!ok)
        return false;
    json_object_update_new(cli->result,
                           json_pack("{so sf sf so}", "output", bs_json_string(path), "seconds",
                                     note.seconds, "peak_db", peak_db, "full_scale_pa",
                                     bs_json_rounded(full_scale_pa, 6)));
    cli_say(cli, "%s: %zu harmonics for %g s, peak %.1f dBFS", path, note.count, note.seconds,
            peak_db);
    if (peak_db > 0)
        bs_warn("%s is over full scale, and will clip when played; give --level-db", path);
    return true;
}
