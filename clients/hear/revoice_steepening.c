#include "clients/hear/revoice_steepening.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "bore/segment.h"
#include "clients/common/input.h"
#include "proto/json.h"

#include <string.h>

/* A recording's band blunts a shock, which then reads as a little less than one. */
#define SHOCK_STEEPNESS 0.85
#define MOST_BRIGHTENING_DB 1.0

const struct cli_option revoice_steepening_options[] = {
    {"from-bore", CLI_TEXT, "BORE", .help = "remove this bore's steepening from the recording"},
    {"to-bore", CLI_TEXT, "BORE",
     .help = "add this bore's steepening instead (that of --from-bore)"},
    {"louder-db", CLI_NUMBER, "DB", "play this much louder, or softer if it is negative (0)",
     .least = -60, .most = 40},
    {"peak-pa", CLI_NUMBER, "P", "the pressure that 1.0 stands for in the recording", .least = 1e-3,
     .most = 1e6},
    {"reverse-polarity", CLI_FLAG, .help = "a rise of pressure makes the recording fall"},
    {"distance-m", CLI_NUMBER, "D",
     "the distance from the bell's rim to the recording's microphone (1)", .most = 20},
    {"to-distance-m", CLI_NUMBER, "D", "the distance to the microphone of --to (as --distance-m)",
     .most = 20},
    INPUT_AIR_OPTIONS,
    INPUT_WAVES_OPTION,
    INPUT_BORE_OPTIONS,
    {"fingers", CLI_TEXT, "NAME", .help = "the fingering of both bores (nothing pressed)"},
    {0},
};

bool revoice_steepening_check(const struct cli *cli, struct bs_error *error)
{
    bool wanted = cli_has(cli, "from-bore");
    for (const struct cli_option *option = revoice_steepening_options; option->name; option++)
        if (!wanted && cli_has(cli, option->name))
            return bs_fail(error, BS_USAGE,
                           "--%s needs --from-bore, the bore of the instrument that was recorded",
                           option->name);
    if (wanted && !cli_has(cli, "peak-pa"))
        return bs_fail(error, BS_USAGE,
                       "--from-bore needs --peak-pa, the pressure at the microphone that 1.0 "
                       "stands for in the recording");
    return !wanted || !cli_has(cli, "hall") ||
           bs_fail(error, BS_USAGE,
                   "--hall cannot be used with --from-bore; add the hall afterwards, with borescan "
                   "convolve");
}

static bool open_stream(struct bs_steepening_stream *stream, const struct cli *cli, bool undo,
                        const struct rendering *rendering, struct bs_error *error)
{
    const char *name = cli_text(cli, "from-bore", "");
    double distance_m = cli_number(cli, "distance-m", 1), scale_pa = cli_number(cli, "peak-pa", 1);
    if (cli_has(cli, "reverse-polarity"))
        scale_pa = -scale_pa;
    if (!undo) {
        name = cli_text(cli, "to-bore", name);
        distance_m = cli_number(cli, "to-distance-m", distance_m);
        scale_pa /= bs_db_amplitude(cli_number(cli, "gain-db", 0));
    }
    struct bs_instrument instrument = {0};
    struct bs_model model;
    bool ok = (undo ? input_read : input_read_other)(cli, name, &instrument, error) &&
              (instrument.bore.count ||
               bs_fail(error, BS_BAD_DATA, "%s holds an impedance, not a bore", name)) &&
              input_model(cli, &model, error);
    if (ok) {
        struct bs_bore bore = bs_bore_thinned(&instrument.bore);
        struct bs_steepening_setting setting = {.way = {.bore = &bore,
                                                        .air = model.air,
                                                        .depth_m = -distance_m,
                                                        .branches = &instrument.branches,
                                                        .curved = model.curved,
                                                        .spherical = model.spherical},
                                                .input =
                                                    undo ? BS_STEEPENED_SOUND : BS_LINEAR_SOUND};
        const struct bs_sound_shape *shape = &rendering->input->shape;
        ok = bs_steepening_stream_open(stream, &setting, shape->rate_hz,
                                       undo ? shape->channels : rendering->channels, scale_pa,
                                       error);
        bs_bore_clear(&bore);
    }
    bs_instrument_clear(&instrument);
    return ok;
}

static double treble_energy(const float *samples, size_t frames, size_t channels)
{
    double energy = 0;
    for (size_t i = channels; i < frames * channels; i++)
        energy += pow(samples[i] - samples[i - channels], 2);
    return energy;
}

static bool read_recorded(void *context, float *samples, size_t wanted, size_t *got,
                          struct bs_error *error)
{
    struct revoice_steepening *steepening = context;
    if (!steepening->plain.read(steepening->plain.context, samples, wanted, got, error))
        return false;
    steepening->recorded_treble += treble_energy(samples, *got, steepening->undo.channels);
    return true;
}

static bool read_undone(void *context, float *samples, size_t wanted, size_t *got,
                        struct bs_error *error)
{
    struct revoice_steepening *steepening = context;
    struct bs_steepening_source recorded = {read_recorded, steepening, 0};
    if (!bs_steepening_stream_read(&steepening->undo, &recorded, samples, wanted, got, error))
        return false;
    steepening->undone_treble += treble_energy(samples, *got, steepening->undo.channels);
    return true;
}

/* NULL samples are silence. */
static bool write_steepened(void *context, const float *samples, size_t frames,
                            struct bs_error *error)
{
    struct revoice_steepening *steepening = context;
    size_t channels = steepening->redo.channels;
    for (size_t done = 0, part; done < frames; done += part) {
        float block[1 << 12] = {0};
        part = BS_MIN(frames - done, BS_COUNT(block) / channels);
        if (samples)
            memcpy(block, samples + done * channels, part * channels * sizeof *block);
        bs_steepening_stream_run(&steepening->redo, block, part);
        if (!steepening->plain.write(steepening->plain.context, block, part, error))
            return false;
    }
    return true;
}

bool revoice_steepening_open(struct revoice_steepening *steepening, const struct cli *cli,
                             struct rendering *rendering, struct bs_error *error)
{
    if (!cli_has(cli, "from-bore"))
        return true;
    if (!open_stream(&steepening->undo, cli, true, rendering, error) ||
        !open_stream(&steepening->redo, cli, false, rendering, error))
        return false;
    steepening->plain = rendering->stream;
    rendering->stream.read = read_undone;
    rendering->stream.write = write_steepened;
    rendering->stream.context = steepening;
    rendering->skipped_frames += steepening->redo.latency_frames;
    return true;
}

bool revoice_steepening_finish(struct revoice_steepening *steepening, struct bs_error *error)
{
    return write_steepened(steepening, NULL, steepening->redo.latency_frames, error);
}

static enum bs_polarity report_polarity(const struct revoice_steepening *steepening,
                                        struct cli *cli)
{
    static const char *const names[] = {"assumed", "confirmed", "reversed"};
    enum bs_polarity polarity = bs_steepening_polarity(steepening->undo.steepening);
    json_object_set_new(cli->result, "polarity", json_string(names[polarity]));
    if (polarity == BS_POLARITY_REVERSED)
        bs_warn("the polarity of %s looks reversed, since its wave falls more sharply than it "
                "rises. The result is then wrong: %s --reverse-polarity%s",
                cli->operands[0], cli_has(cli, "reverse-polarity") ? "leave out" : "add",
                steepening->undo.channels > 1 ? ", and try each --channel on its own" : "");
    else if (polarity == BS_POLARITY_TRUE)
        cli_say(cli, "The wave rises more sharply than it falls, which confirms the polarity.");
    else
        cli_say(cli, "The polarity was assumed, since the wave does not show it. If it is wrong, "
                     "so is the result. To find it, try a loud note from the same microphone.");
    return polarity;
}

void revoice_steepening_report(const struct revoice_steepening *steepening, struct cli *cli)
{
    if (!cli_has(cli, "from-bore"))
        return;
    const struct bs_steepening_levels *was = &steepening->undo.levels,
                                      *is = &steepening->redo.levels;
    json_object_update_new(cli->result,
                           json_pack("{so so so so}", "from_steepness",
                                     bs_json_rounded(was->steepness, 3), "steepness",
                                     bs_json_rounded(is->steepness, 3), "from_bore_peak_pa",
                                     bs_json_rounded(was->peak_pa, 0), "bore_peak_pa",
                                     bs_json_rounded(is->peak_pa, 0)));
    cli_say(cli,
            "The wave in the bore had %.0f Pa and went %.0f %% of the way to a shock. Now it has "
            "%.0f Pa and goes %.0f %%.",
            was->peak_pa, floor(100 * was->steepness), is->peak_pa, floor(100 * is->steepness));
    if (was->steepness > SHOCK_STEEPNESS)
        bs_warn(
            "the recorded wave was a shock or nearly one, and the sound that a shock has absorbed "
            "cannot be restored: the loudest notes will not be right; record them more softly");
    if (report_polarity(steepening, cli) != BS_POLARITY_REVERSED &&
        bs_power_db(steepening->undone_treble) - bs_power_db(steepening->recorded_treble) >
            MOST_BRIGHTENING_DB)
        bs_warn("taking the steepening out made the recording brighter, so the result may be "
                "wrong: check --peak-pa, --distance-m and the microphone's polarity");
    struct bs_warnings warnings = {0};
    bs_steepening_stream_warn(was->peak_pa > is->peak_pa ? &steepening->undo : &steepening->redo,
                              &warnings);
    bs_warnings_log(&warnings);
}

void revoice_steepening_close(struct revoice_steepening *steepening)
{
    bs_steepening_stream_close(&steepening->undo);
    bs_steepening_stream_close(&steepening->redo);
}
