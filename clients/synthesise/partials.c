/* A recorded note's harmonics, in the terms that `blow` gives a simulated one's. */
#include "synth/partials.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/output.h"
#include "base/progress.h"
#include "clients/common/impedance_view.h"
#include "clients/common/note.h"
#include "clients/common/picture.h"
#include "clients/common/print.h"
#include "clients/common/sink.h"
#include "clients/common/source.h"
#include "clients/synthesise/recording_input.h"
#include "formats/table/csv.h"
#include "proto/json.h"
#include "synth/additive.h"

#include <math.h>

enum {
    USUAL_HARMONICS = 15,
};

static const struct cli_option options[] = {
    {"harmonics", CLI_INTEGER, "N", "the number of harmonics to keep (15)", .least = 1,
     .most = BS_MOST_PARTIALS},
    {"start-s", CLI_NUMBER, "S", "look for the note from this time", .most = 1e6},
    {"end-s", CLI_NUMBER, "S", "look for the note up to this time", .most = 1e6},
    RECORDING_INPUT_OPTIONS,
    PRESENT_A4_OPTION,
    {"table", CLI_TEXT, "F.csv", .help = "write the harmonics as a table"},
    PICTURE_OPTIONS,
    {0},
};

static const struct cli_option sound_options[] = {
    {"output", CLI_TEXT, "F.wav",
     .help = "write the harmonics as sound; a name that ends in .csv gets the table"},
    NOTE_OPTIONS,
    {NOTE_FULL_SCALE_OPTION("1")},
    {0},
};

static const char *const columns[] = {
    "harmonic", "frequency_hz", "amplitude_pa", "level_db", "noise_db", "phase_rad", NULL};

struct analysis {
    double f0_hz, start_s, end_s;
    size_t count;
    struct bs_note_spectrum spectrum;
    double phases_rad[BS_MOST_PARTIALS];
};

static void measure(const struct bs_mono *sound, const struct bs_contour *contour,
                    const struct bs_held *note, struct analysis *analysis)
{
    struct bs_partials *partials = bs_partials_new(sound, contour, note);
    struct bs_partial_sums sums = {0};
    for (size_t i = note->first; i < note->end; i++)
        bs_partials_add(partials, i, &sums);
    bs_partials_mean(&sums, &analysis->spectrum);
    bs_partials_phases(partials, (note->first + note->end) / 2, analysis->phases_rad);
    analysis->count = bs_partials_count(partials);
    analysis->f0_hz = note->hz;
    analysis->end_s = analysis->start_s + (double)note->end / BS_CONTOUR_RATE_HZ;
    analysis->start_s += (double)note->first / BS_CONTOUR_RATE_HZ;
    bs_partials_free(partials);
}

static bool analyse(const struct cli *cli, const struct bs_contour_settings *settings,
                    struct bs_mono sound, struct analysis *analysis, struct bs_error *error)
{
    double seconds = (double)sound.frames / sound.rate_hz;
    double end_s = fmin(seconds, cli_number(cli, "end-s", seconds));
    analysis->start_s = cli_number(cli, "start-s", 0);
    if (analysis->start_s >= end_s)
        return bs_fail(error, BS_RANGE, "has nothing from %g s to %g s", analysis->start_s, end_s);
    size_t first = (size_t)llround(analysis->start_s * sound.rate_hz);
    sound.samples += first;
    sound.frames = (size_t)llround(end_s * sound.rate_hz) - first;
    struct bs_contour contour = bs_contour_find(&sound, settings);
    bs_progress_wipe();
    size_t count = 0;
    struct bs_held *notes = bs_held_find(&contour, &count, error), *strongest = notes;
    for (size_t i = 0; notes && i < count; i++)
        strongest = notes[i].energy > strongest->energy ? &notes[i] : strongest;
    if (strongest)
        measure(&sound, &contour, strongest, analysis);
    if (count > 1)
        bs_warn("the strongest of %zu held notes is used; --start-s and --end-s choose another",
                count);
    free(notes);
    bs_contour_clear(&contour);
    return count && (bs_partials_are_one_note(&analysis->spectrum) ||
                     bs_fail(error, BS_BAD_DATA, BS_NOT_HARMONIC));
}

static bool load(struct cli *cli, struct analysis *analysis, struct bs_error *error)
{
    const char *operand = cli->operands[0];
    struct bs_contour_settings settings;
    struct bs_sound sound = {0};
    struct bs_mono mono;
    if (!recording_input_settings(cli, &settings, error) ||
        !source_load_pressure(cli, operand, &sound, NULL, error))
        return false;
    bool ok = recording_input_mix(cli, operand, &sound, &mono, error) &&
              analyse(cli, &settings, mono, analysis, error);
    bs_sound_clear(&sound);
    if (!ok) {
        bs_error_prefix(error, "%s", operand);
        return false;
    }
    size_t wanted = (size_t)cli_number(cli, "harmonics", USUAL_HARMONICS);
    if (analysis->count < wanted)
        bs_warn("%s: only %zu harmonics fit in its frequency range", operand, analysis->count);
    analysis->count = BS_MIN(analysis->count, wanted);
    cli_note_uncalibrated(cli);
    return true;
}

static double centroid_hz(const struct analysis *analysis)
{
    return analysis->f0_hz * bs_harmonic_centroid(analysis->spectrum.amplitudes, analysis->count);
}

/* Gives a row for each harmonic. */
static json_t *report(struct cli *cli, const struct analysis *analysis)
{
    json_t *rows = json_array(), *amplitudes = json_array(), *phases = json_array();
    const struct bs_note_spectrum *spectrum = &analysis->spectrum;
    for (size_t i = 0; i < analysis->count; i++) {
        double values[] = {(double)(i + 1),
                           bs_round((double)(i + 1) * analysis->f0_hz, 2),
                           bs_round(spectrum->amplitudes[i], 9),
                           bs_round(bs_amplitude_db(spectrum->amplitudes[i]), 1),
                           bs_round(bs_amplitude_db(spectrum->noise[i]), 1),
                           bs_round(analysis->phases_rad[i], 4)};
        json_t *row = json_pack("{sI}", columns[0], (json_int_t)i + 1);
        for (size_t column = 1; columns[column]; column++)
            json_object_set_new(row, columns[column], json_real(values[column]));
        json_array_append(amplitudes, json_object_get(row, "amplitude_pa"));
        json_array_append(phases, json_object_get(row, "phase_rad"));
        json_array_append_new(rows, row);
    }
    struct bs_resonance named = {.frequency_hz = analysis->f0_hz};
    bs_resonance_name(&named, cli_number(cli, "a4-hz", BS_USUAL_A4_HZ));
    /* A microphone is outside, so either pair of names finds the same harmonics. */
    json_object_update_new(
        cli->result,
        json_pack("{sf ss sf sI sO sO so so sf sf sf sf so}", "f0_hz", bs_round(analysis->f0_hz, 4),
                  "note", named.note, "cents", bs_round(named.cents, 1), "harmonics",
                  (json_int_t)analysis->count, "amplitudes_pa", amplitudes, "phases_rad", phases,
                  "outside_amplitudes_pa", amplitudes, "outside_phases_rad", phases, "centroid_hz",
                  bs_round(centroid_hz(analysis), 1), "start_s", bs_round(analysis->start_s, 3),
                  "end_s", bs_round(analysis->end_s, 3), "harmonic_share",
                  bs_round(spectrum->harmonic_share, 4), "partials", rows));
    cli_say(cli, "%.2f Hz (%s %+.0f cents), from %.2f to %.2f s; spectral centroid %.0f Hz",
            analysis->f0_hz, named.note, round(named.cents) + 0.0, analysis->start_s,
            analysis->end_s, centroid_hz(analysis));
    print_table(cli, rows, columns);
    return rows;
}

static bool write_table(struct cli *cli, const json_t *rows, struct bs_error *error)
{
    const char *path = cli_text(cli, "table", NULL);
    struct bs_output *output = path ? bs_output_open(path, error) : NULL;
    if (!output)
        return !path;
    struct bs_csv csv = {.stream = bs_output_stream(output)};
    bs_csv_header(&csv, columns);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        for (const char *const *column = columns; *column; column++)
            bs_csv_number(&csv, bs_json_number(json_array_get(rows, i), *column, NAN));
        bs_csv_end_row(&csv);
    }
    json_object_set_new(cli->result, "table", bs_json_string(path));
    return bs_output_commit(output, error);
}

static bool draw(struct cli *cli, const struct analysis *analysis, struct bs_error *error)
{
    double hz[BS_MOST_PARTIALS], levels_db[BS_MOST_PARTIALS], noise_db[BS_MOST_PARTIALS];
    double floor_db = bs_amplitude_db(analysis->spectrum.rms) - 120;
    for (size_t i = 0; i < analysis->count; i++) {
        hz[i] = (double)(i + 1) * analysis->f0_hz;
        levels_db[i] = fmax(floor_db, bs_amplitude_db(analysis->spectrum.amplitudes[i]));
        noise_db[i] = fmax(floor_db, bs_amplitude_db(analysis->spectrum.noise[i]));
    }
    struct bs_marker centroid = {.x = centroid_hz(analysis), .y = NAN};
    snprintf(centroid.label, sizeof centroid.label, "centroid %.0f Hz", centroid.x);
    char *subtitle =
        bs_format("%s, %.2f Hz, from %.2f to %.2f s", bs_json_text(cli->result, "note", ""),
                  analysis->f0_hz, analysis->start_s, analysis->end_s);
    struct bs_figure figure = {
        .title = cli->operands[0],
        .subtitle = subtitle,
        .footnote = cli_is_calibrated(cli) ? NULL : "not calibrated: 1.0 counts as 1 Pa",
        .x = {.label = "Frequency (Hz)"},
        .y = {.label = "Amplitude (dB re 1 Pa)"},
        .lines = {{"harmonics", hz, levels_db, .count = analysis->count, .dots = true},
                  {"noise between them", hz, noise_db, .count = analysis->count, .dashed = true}},
        .line_count = 2,
        .markers = &centroid,
        .marker_count = 1,
    };
    bs_figure_fit(&figure);
    figure.x.least = 0;
    figure.x.most = (double)(analysis->count + 1) * analysis->f0_hz;
    bool ok = picture_write(cli, &figure, error);
    free(subtitle);
    return ok;
}

static bool check_options(struct cli *cli, struct bs_error *error)
{
    if (!note_check_options(cli, error))
        return false;
    for (const struct cli_option *option = sound_options; option->name; option++)
        if (cli_has(cli, option->name) && !cli_has(cli, "output"))
            return bs_fail(error, BS_USAGE, "--%s needs -o for the sound", option->name);
    return sink_choose_output(cli, error) && picture_check(cli, error);
}

static bool resynthesise(struct cli *cli, const struct analysis *analysis, struct bs_error *error)
{
    struct bs_sound sound =
        note_render(cli, (struct bs_additive_note){analysis->f0_hz, analysis->spectrum.amplitudes,
                                                   analysis->phases_rad, .count = analysis->count});
    note_set_level(cli, 1, &sound);
    return note_write(cli, &sound, error);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct analysis analysis = {0};
    return check_options(cli, error) && load(cli, &analysis, error) &&
           write_table(cli, report(cli, &analysis), error) && draw(cli, &analysis, error) &&
           (!cli_has(cli, "output") || resynthesise(cli, &analysis, error));
}

const struct cli_verb this_verb = {
    .name = "partials",
    .operands = "NOTE",
    .summary = "Measures a recorded note's harmonics and centroid, and resynthesises it.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, sound_options, source_options},
    .run = run,
};
