/* A quiet sweep first, then one at the working level if that would not clip. If all is well, a long
 * one hears how the instrument rings, and the settings that follow from it are tried. */
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/print.h"
#include "clients/common/remote.h"
#include "clients/setup/level_advice.h"

#include <math.h>
#include <string.h>

static const double quiet_drop_db = 24;
/* A loudspeaker's own compression stays under this, and noise moves an octave far less. */
static const double most_gain_change_db = 1, least_octave_snr_db = 30;

static const struct cli_option options[] = {
    {"min-headroom-db", CLI_NUMBER, "DB", "the check fails with less headroom than this (3)",
     .most = 60},
    {0},
};

static json_t *describe_channel(const json_t *figures, const char *name)
{
    json_t *channel = json_pack("{ss sO so}", "name", name, "verdict",
                                json_object_get(figures, "channel_verdict"), "headroom_db",
                                bs_json_rounded(-bs_json_number(figures, "peak_db", 0), 1));
    static const char *const keys[] = {"noise_db",        "peak_db",        "snr_db",
                                       "peak_ms",         "bands",          "distortion",
                                       "latency_samples", "hears",          "compression_db",
                                       "usable_low_hz",   "usable_high_hz", "drift_ppm"};
    for (size_t i = 0; i < BS_COUNT(keys); i++)
        json_object_set(channel, keys[i], json_object_get(figures, keys[i]));
    return channel;
}

static json_t *channels_of(const json_t *take)
{
    json_t *channels = json_array();
    const json_t *irs = json_object_get(take, "irs"), *loopback = json_object_get(take, "loopback");
    for (size_t i = 0; i < json_array_size(irs); i++) {
        const json_t *ir = json_array_get(irs, i);
        json_array_append_new(channels, describe_channel(ir, bs_json_text(ir, "microphone", "")));
    }
    if (loopback)
        json_array_append_new(channels, describe_channel(loopback, "loopback"));
    return channels;
}

/* A limiter or an automatic gain makes no harmonics, but shows between two levels. Sets each
 * microphone's `gain_change_db`: the most that an octave's gain differs from the quiet take's. */
static void compare_gains(json_t *channels, const json_t *quiet)
{
    const json_t *irs = json_object_get(quiet, "irs");
    for (size_t c = 0; c < json_array_size(irs); c++) {
        const json_t *before = json_object_get(json_array_get(irs, c), "bands");
        const json_t *after = json_object_get(json_array_get(channels, c), "bands");
        double worst_db = NAN;
        for (size_t i = 0; i < json_array_size(before); i++) {
            double change_db = bs_json_number(json_array_get(after, i), "gain_db", NAN) -
                               bs_json_number(json_array_get(before, i), "gain_db", NAN);
            if (bs_json_number(json_array_get(before, i), "snr_db", 0) > least_octave_snr_db &&
                !(fabs(change_db) <= fabs(worst_db)))
                worst_db = change_db;
        }
        json_object_set_new(json_array_get(channels, c), "gain_change_db",
                            bs_json_rounded(worst_db, 2));
    }
}

/* The loudspeaker's distortion at 1 kHz, which is where data sheets give it. */
static void add_distortion_at_1k(json_t *channel)
{
    const json_t *harmonics = json_object_get(channel, "distortion");
    for (size_t h = 0; h < BS_MIN(json_array_size(harmonics), 2); h++) {
        const json_t *harmonic = json_array_get(harmonics, h);
        const json_t *frequencies = json_object_get(harmonic, "frequency_hz");
        for (size_t i = 0; i < json_array_size(frequencies); i++)
            if (fabs(json_number_value(json_array_get(frequencies, i)) - 1000) < 1)
                json_object_set(channel, h ? "h3_1k_db" : "h2_1k_db",
                                print_distortion_above_noise(harmonic, i));
    }
}

static void print_bands(const struct cli *cli, const json_t *channels)
{
    const char *columns[16] = {"octave_hz"};
    json_t *rows = json_array();
    size_t count = 1;
    for (size_t c = 0; c < json_array_size(channels) && count + 1 < BS_COUNT(columns); c++) {
        const json_t *bands = json_object_get(json_array_get(channels, c), "bands");
        columns[count] = bs_json_text(json_array_get(channels, c), "name", "");
        for (size_t i = 0; i < json_array_size(bands); i++) {
            const json_t *band = json_array_get(bands, i);
            if (i == json_array_size(rows))
                json_array_append_new(
                    rows,
                    json_pack("{sf}", "octave_hz", round(bs_json_number(band, "frequency_hz", 0))));
            json_object_set_new(json_array_get(rows, i), columns[count],
                                bs_json_rounded(bs_json_number(band, "snr_db", NAN), 0));
        }
        count++;
    }
    cli_say(cli, "%s", "");
    cli_say(cli, "signal to noise, dB");
    print_table(cli, rows, columns);
    json_decref(rows);
}

static json_t *find_problems(const struct cli *cli, const json_t *take, const json_t *channels,
                             double lowered_db)
{
    json_t *problems = json_array();
    if (!bs_json_is(take, "verdict", "good"))
        json_array_append(problems, json_object_get(take, "cause"));
    for (size_t i = 0; i < json_array_size(channels); i++) {
        const json_t *channel = json_array_get(channels, i);
        const char *name = bs_json_text(channel, "name", "");
        double headroom_db = bs_json_number(channel, "headroom_db", 0) - lowered_db;
        if (headroom_db < 0)
            json_array_append_new(
                problems,
                json_sprintf(
                    "%s: would clip at the working level, by %.1f dB; lower the level or the gain",
                    name, -headroom_db));
        else if (headroom_db < cli_number(cli, "min-headroom-db", 3))
            json_array_append_new(
                problems,
                json_sprintf("%s: only %.1f dB of headroom is left; lower the level or the gain",
                             name, headroom_db));
        double change_db = bs_json_number(channel, "gain_change_db", 0);
        if (bs_json_is(take, "verdict", "good") && fabs(change_db) > most_gain_change_db)
            json_array_append_new(
                problems,
                json_sprintf("%s: not linear: its gain is %+.1f dB from that of a quiet "
                             "sweep; switch off any limiter or automatic gain, or lower the level",
                             name, change_db));
    }
    return problems;
}

static void say_advice(const struct cli *cli, const json_t *advice)
{
    const json_t *settings = json_object_get(advice, "settings");
    if (json_is_number(json_object_get(advice, "lowest_resonance_hz")))
        cli_say(cli, "the lowest resonance heard is at %g Hz, and the sound rings for %g ms",
                bs_json_number(advice, "lowest_resonance_hz", 0),
                bs_json_number(advice, "ring_ms", 0));
    cli_say(cli, "with the probe here, these settings gave a good take with %g dB of headroom:",
            LEVEL_HEADROOM_DB);
    cli_say(cli, "  --level-db %g --seconds %g --averages %g --taps %.0f --low-hz %g --high-hz %g",
            bs_json_number(settings, "level_db", 0), bs_json_number(settings, "seconds", 0),
            bs_json_number(settings, "averages", 0), bs_json_number(settings, "taps", 0),
            bs_json_number(settings, "low_hz", 0), bs_json_number(settings, "high_hz", 0));
}

/* `advice` is NULL if no level gave a good take. */
static void report(struct cli *cli, const json_t *quiet, const json_t *take, json_t *advice,
                   double wanted_db, double ceiling_db)
{
    static const char *const columns[] = {
        "name",   "verdict", "hears",    "noise_db", "headroom_db",     "gain_change_db",
        "snr_db", "peak_ms", "h2_1k_db", "h3_1k_db", "latency_samples", "drift_ppm",
        NULL};
    double level_db = level_of(take);
    double best_db = bs_json_number(
        json_object_get(advice, "settings"), "level_db",
        floor(fmin(level_db + fmin(level_headroom_db(take) - LEVEL_HEADROOM_DB, 0), ceiling_db)));
    json_t *channels = channels_of(take);
    if (quiet != take)
        compare_gains(channels, quiet);
    json_t *problems = find_problems(cli, take, channels, wanted_db - level_db);
    cli->out_of_tolerance = json_array_size(problems) > 0;
    for (size_t i = 0; i < json_array_size(channels); i++)
        add_distortion_at_1k(json_array_get(channels, i));
    json_object_update_new(cli->result,
                           json_pack("{sb sO sf sf sO? so so sb}", "passed", !cli->out_of_tolerance,
                                     "take", json_object_get(take, "take"), "level_db", level_db,
                                     "suggested_level_db", best_db, "advice", advice, "channels",
                                     channels, "problems", problems, "calibrated", false));

    cli_say(cli, "at %g dBFS; levels are dBFS, not pascals", level_db);
    print_table(cli, channels, columns);
    print_bands(cli, channels);
    print_warnings(take);
    for (size_t i = 0; i < json_array_size(json_object_get(take, "irs")); i++)
        if (bs_json_is(json_array_get(channels, i), "hears", "wire"))
            bs_warn("%s: it hears a cable, not air; check that this input has a microphone, and "
                    "not the loopback cable",
                    bs_json_text(json_array_get(channels, i), "name", ""));
    for (size_t i = 0; i < json_array_size(problems); i++)
        bs_log("%s", json_string_value(json_array_get(problems, i)));
    cli_say(cli, "%s", "");
    if (advice)
        say_advice(cli, advice);
    cli_say(cli, "%s at %g dBFS", cli->out_of_tolerance ? "NOT READY" : "ready", wanted_db);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    json_t *status = remote_call(cli, "status", NULL, error);
    if (!status)
        return false;
    double ceiling_db = bs_json_number(status, "ceiling_db", 0);
    double wanted_db = cli_number(
        cli, "level-db", bs_json_number(json_object_get(status, "defaults"), "level_db", 0));
    json_decref(status);
    if (wanted_db > ceiling_db || wanted_db < LEVEL_LEAST_DB)
        return bs_fail(error, BS_RANGE, "--level-db: %g is outside %g to the ceiling of %g dBFS",
                       wanted_db, LEVEL_LEAST_DB, ceiling_db);

    double quiet_db = fmax(wanted_db - quiet_drop_db, LEVEL_LEAST_DB);
    json_t *quiet = level_try(cli, NULL, quiet_db, error), *take = NULL, *advice = NULL;
    if (quiet && bs_json_is(quiet, "verdict", "clipping")) {
        take = json_incref(quiet);
    } else if (quiet) {
        double safe_db = floor(quiet_db + level_headroom_db(quiet) - 1);
        take = level_try(cli, NULL, fmin(wanted_db, fmax(safe_db, quiet_db)), error);
    }
    bool ok = take && level_advise(cli, quiet, take, ceiling_db, &advice, error);
    if (ok)
        report(cli, quiet, take, advice, wanted_db, ceiling_db);
    json_decref(advice);
    json_decref(quiet);
    json_decref(take);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "levels",
    .summary = "Checks noise, linearity and wiring before a scan, and proposes its settings.",
    .options = {options, remote_take_options},
    .run = run,
    .needs_daemon = true,
};
