/* Makes a voice from recorded notes, or from the lip model on an instrument. */
#include "base/log.h"
#include "base/progress.h"
#include "clients/common/impedance_view.h"
#include "clients/common/picture.h"
#include "clients/common/source.h"
#include "clients/common/workshop.h"
#include "clients/synthesise/recording_input.h"
#include "clients/synthesise/voice_coverage.h"
#include "clients/synthesise/voice_gather.h"
#include "formats/music/voice_file.h"
#include "proto/json.h"
#include "synth/formants.h"
#include "synth/onset.h"
#include "synth/simulated_voice.h"
#include "synth/trend.h"

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "VOICE", .help = "write the voice here; without -o, only report on it"},
    {"attack-ms", CLI_NUMBER, "MS", "the length of the attacks (30)", .least = 5, .most = 200},
    {"find-attack", CLI_FLAG, .help = "end each attack where its partials settle"},
    {"no-trend", CLI_FLAG, .help = "estimate nothing: keep the recorded spectra alone"},
    RECORDING_INPUT_OPTIONS,
    PRESENT_A4_OPTION,
    PICTURE_OPTIONS,
    {0},
};

static const struct cli_option simulating_options[] = {
    {"bore", CLI_TEXT, "BORE", .help = "blow this bore file, or `trumpet`, with the lip model"},
    {"mouth-pa", CLI_NUMBER, "P",
     .help = "the mouth pressure of the loudest notes (20000, or less near a shock)"},
    {"lip-kg-m2", CLI_NUMBER, "M",
     .help = "the lips' mass per area, which is adjusted for low notes (0.66)"},
    {"lip-width-mm", CLI_NUMBER, "MM", .help = "the lips' width (10)"},
    {"lip-opening-mm", CLI_NUMBER, "MM", .help = "the lips' opening at rest (0.5)"},
    {"lip-q", CLI_NUMBER, "Q", .help = "the lips' quality factor (5)"},
    {"linear", CLI_FLAG, .help = "do not let the wave steepen on its way to the bell"},
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    INPUT_AIR_OPTIONS,
    INPUT_WAVES_OPTION,
    {0},
};

static void show_progress(double share)
{
    bs_progress("blowing the regimes", share, 1);
}

static void list_regimes(struct cli *cli, const struct bs_simulated_regime *regimes)
{
    json_t *rows = json_array();
    struct bs_steepening_levels loudest = {0};
    for (int number = 0; number <= BS_SIMULATED_LAST_REGIME; number++) {
        const struct bs_simulated_regime *regime = &regimes[number];
        loudest.peak_pa = fmax(loudest.peak_pa, regime->levels.peak_pa);
        if (regime->tried && !regime->plays)
            bs_warn("the lip model cannot play regime %d", number);
        if (regime->plays)
            json_array_append_new(rows, json_pack("{si so sf sf sf so}", "regime", number, "f0_hz",
                                                  bs_json_rounded(regime->frequency_hz, 2),
                                                  "lip_hz", regime->musician.lip_hz, "lip_kg_m2",
                                                  regime->musician.lip_kg_m2, "mouth_pa",
                                                  regime->musician.mouth_pa, "softest_mouth_pa",
                                                  bs_json_rounded(regime->softest_mouth_pa, 0)));
    }
    json_object_set_new(cli->result, "regimes", rows);
    struct bs_warnings warnings = {0};
    bs_steepening_warn(&loudest, &warnings);
    bs_warnings_log(&warnings);
}

static bool simulate(struct cli *cli, const struct bs_contour_settings *range, double attack_s,
                     struct bs_voice *voice, struct bs_error *error)
{
    struct bs_instrument instrument = {0};
    struct bs_simulation simulation = bs_simulation_defaults(&instrument.bore);
    struct bs_musician *musician = &simulation.musician;
    musician->mouth_pa = cli_number(cli, "mouth-pa", musician->mouth_pa);
    musician->lip_kg_m2 = cli_number(cli, "lip-kg-m2", musician->lip_kg_m2);
    musician->lip_width_mm = cli_number(cli, "lip-width-mm", musician->lip_width_mm);
    musician->lip_opening_mm = cli_number(cli, "lip-opening-mm", musician->lip_opening_mm);
    musician->lip_q = cli_number(cli, "lip-q", musician->lip_q);
    simulation.low_hz = range->low_hz;
    simulation.high_hz = range->high_hz;
    simulation.past_shocks = cli_has(cli, "mouth-pa");
    simulation.attack_s = attack_s;
    simulation.outside.linear = cli_has(cli, "linear");
    simulation.progress = show_progress;

    const char *name = cli_text(cli, "bore", "");
    struct bs_model model;
    bool ok = bs_musician_check(musician, error) && input_model(cli, &model, error) &&
              workshop_load_instrument(cli, name, &instrument, error) &&
              input_check_lips(name, &instrument, error);
    if (ok) {
        model.branches = simulation.outside.branches = &instrument.branches;
        simulation.outside.curved = model.curved;
        struct bs_simulated_regime regimes[BS_SIMULATED_LAST_REGIME + 1];
        struct bs_resonator *resonator =
            bs_resonator_of_bore(&model, &instrument.bore, BS_SIMULATED_TOP_HZ);
        ok = bs_voice_simulate(resonator, &simulation, voice, regimes, error);
        bs_progress_wipe();
        bs_resonator_free(resonator);
        if (ok)
            list_regimes(cli, regimes);
        else
            bs_error_prefix(error, "%s", name);
    }
    bs_instrument_clear(&instrument);
    return ok;
}

static bool check_options(const struct cli *cli, struct bs_error *error)
{
    if (cli_has(cli, "bore") == (cli->operand_count > 0))
        return bs_fail(error, BS_USAGE, "give a folder of recorded notes, or else --bore");
    if (cli_has(cli, "find-attack") && cli_has(cli, "attack-ms"))
        return bs_fail(error, BS_USAGE, "give --attack-ms or --find-attack, not both");
    static const char *const of_recordings[] = {"channel", "find-attack", "no-trend", NULL};
    if (cli_has(cli, "bore") && !input_refuse(cli, of_recordings, "--bore", error))
        return false;
    for (const struct cli_option *option = simulating_options; option->name; option++)
        if (cli->operand_count && cli_has(cli, option->name))
            return bs_fail(error, BS_USAGE, "--%s needs --bore", option->name);
    return picture_check(cli, error);
}

static void fill_gaps(struct cli *cli, struct bs_voice *voice)
{
    size_t recorded = voice->pitch_count;
    voice->body = bs_formants_fit(voice);
    bs_trend_extend(voice);
    double share = bs_trend_fill(voice);
    json_object_set_new(cli->result, "trend_share", bs_json_rounded(share, 2));
    if (share > 0)
        cli_say(cli,
                "Wide gaps between the notes are filled with %zu pitch%s, estimated from the trend "
                "of all the notes.",
                voice->pitch_count - recorded, voice->pitch_count - recorded == 1 ? "" : "es");
}

static bool write_voice(struct cli *cli, const struct bs_voice *voice, struct bs_error *error)
{
    const char *path = cli_text(cli, "output", NULL);
    if (!path) {
        cli_say(cli, "Nothing was written: give -o to keep the voice.");
        return true;
    }
    if (!bs_voice_write(path, voice, error))
        return false;
    json_object_set_new(cli->result, "output", bs_json_string(path));
    json_object_set_new(cli->result, "version", json_integer(bs_voice_version(voice)));
    cli_say(cli, "%s: the voice", path);
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct bs_contour_settings settings;
    if (!check_options(cli, error) || !recording_input_settings(cli, &settings, error))
        return false;
    double attack_s = cli_has(cli, "find-attack")
                          ? 0
                          : cli_number(cli, "attack-ms", 1000 * BS_USUAL_ATTACK_S) / 1000;
    struct bs_voice voice = {0};
    bool ok = cli_has(cli, "bore") ? simulate(cli, &settings, attack_s, &voice, error)
                                   : gather_voice(cli, settings, attack_s, &voice, error);
    if (ok)
        coverage_report(cli, &voice);
    ok = ok && coverage_draw(cli, &voice, error);
    if (ok && cli->operand_count && !cli_has(cli, "no-trend"))
        fill_gaps(cli, &voice);
    if (ok)
        json_object_update_new(cli->result,
                               json_pack("{sf sf}", "body_share_between", voice.body.between,
                                         "body_share_beyond", voice.body.beyond));
    ok = ok && write_voice(cli, &voice, error);
    bs_voice_clear(&voice);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "voice",
    .operands = "[FOLDER|NOTE]...",
    .summary = "Makes a voice from recorded notes, or from the lip model on a bore.",
    .most_operands = 10000,
    .options = {options, simulating_options, source_options},
    .run = run,
};
