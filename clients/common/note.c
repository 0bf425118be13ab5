#include "clients/common/note.h"

#include "base/log.h"
#include "base/number.h"
#include "base/peak.h"
#include "proto/json.h"

#include <string.h>
#include <strings.h>

enum {
    USUAL_RATE_HZ = 48000
};

bool note_check_options(struct cli *cli, struct bs_error *error)
{
    const char *ending = strrchr(cli_text(cli, "output", ""), '.');
    if (ending && strcasecmp(ending, ".csv") == 0) {
        if (cli_has(cli, "table"))
            return bs_fail(error, BS_USAGE, "give -o or --table, not both");
        json_object_set(cli->values, "table", json_object_get(cli->values, "output"));
        json_object_del(cli->values, "output");
    }
    return cli_has(cli, "level-db") + cli_has(cli, "rms-db") + cli_has(cli, "full-scale-pa") <= 1 ||
           bs_fail(error, BS_USAGE, "give one of --level-db, --rms-db and --full-scale-pa");
}

int note_rate_hz(const struct cli *cli)
{
    return (int)cli_number(cli, "rate-hz", USUAL_RATE_HZ);
}

double note_seconds(const struct cli *cli)
{
    return cli_number(cli, "seconds", BS_ADDITIVE_SECONDS);
}

double note_ramp_s(const struct cli *cli)
{
    return cli_number(cli, "ramp-ms", 1000 * BS_ADDITIVE_RAMP_S) / 1000;
}

struct bs_sound note_render(const struct cli *cli, struct bs_additive_note note)
{
    static bool warned; /* a sweep has many notes */
    struct bs_sound sound = {.channels = 1, .rate_hz = note_rate_hz(cli)};
    note.f0_hz = cli_number(cli, "pitch-hz", note.f0_hz);
    note.seconds = note_seconds(cli);
    note.ramp_s = note_ramp_s(cli);
    if (!warned && 2 * (double)note.count * note.f0_hz >= sound.rate_hz) {
        bs_warn("harmonics from %g Hz up are too high for the sample rate, and are left out",
                sound.rate_hz / 2.0);
        warned = true;
    }
    sound.samples = bs_additive_render(&note, sound.rate_hz, &sound.frames);
    return sound;
}

void note_set_level(const struct cli *cli, double usual_pa, const struct bs_sound *sound)
{
    double gain = 1 / cli_number(cli, "full-scale-pa", usual_pa);
    bool by_peak = cli_has(cli, "level-db");
    if (by_peak || cli_has(cli, "rms-db"))
        gain = bs_additive_normalise(sound->samples, sound->frames,
                                     by_peak ? BS_LEVEL_PEAK : BS_LEVEL_RMS,
                                     cli_number(cli, by_peak ? "level-db" : "rms-db", 0));
    else
        for (size_t i = 0; i < sound->frames; i++)
            sound->samples[i] = (float)(sound->samples[i] * gain);
    json_object_set_new(cli->result, "full_scale_pa", bs_json_rounded(1 / gain, 6));
}

bool note_write(struct cli *cli, struct bs_sound *sound, struct bs_error *error)
{
    const char *path = cli_text(cli, "output", "");
    double peak_db = bs_amplitude_db(bs_peak(sound->samples, sound->frames));
    double seconds = (double)sound->frames / sound->rate_hz;
    bool ok = bs_sound_write(path, sound, error);
    if (ok) {
        json_object_update_new(cli->result, json_pack("{so so so}", "output", bs_json_string(path),
                                                      "seconds", bs_json_rounded(seconds, 6),
                                                      "peak_db", bs_json_rounded(peak_db, 2)));
        cli_say(cli, "%s: %g s, peak %.1f dBFS", path, seconds, peak_db);
        if (peak_db > 0.001)
            bs_warn("%s peaks %.1f dB over full scale, and will clip when played; give --level-db",
                    path, peak_db);
    }
    bs_sound_clear(sound);
    return ok;
}
