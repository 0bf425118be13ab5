#include "clients/analyse/plot_view.h"

#include "base/log.h"
#include "base/memory.h"
#include "plot/canvas.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

#define SEPARATOR "  \u00b7  "
#define MOST_POSITIONS 20000

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "FILE", "the picture: .png, .svg or .pdf", .required = true},
    {"kind", CLI_TEXT, "K",
     "signal: ir, spectrum, etf or spectrogram; scan: frequency, time or profile; bore: bell",
     .required = false},
    {"frequency-hz", CLI_NUMBER, "F", "draw a scan's profile or a bell at this frequency",
     .least = 1, .most = 1e6},
    {"resonance-hz", CLI_NUMBER, "F", "draw a profile at the resonance nearest to this", .least = 1,
     .most = 1e6},
    {"values", CLI_TEXT, "F.csv", "write the profiles or the bell's field as a table too",
     .required = false},
    {"bore", CLI_TEXT, "FILE", "the scan's bore, to mark where plane waves fail",
     .required = false},
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    INPUT_AIR_OPTIONS,
    {"channel", CLI_INTEGER, "N", "draw only this channel, counted from 1", .least = 1,
     .most = 1024},
    {"low-hz", CLI_NUMBER, "F", "the lowest frequency", .most = 1e6},
    {"high-hz", CLI_NUMBER, "F", "the highest frequency", .least = 1, .most = 1e6},
    {"linear", CLI_FLAG, NULL, "a linear frequency axis", .required = false},
    {"from-ms", CLI_NUMBER, "T", "the earliest time", .least = -1e8, .most = 1e8},
    {"to-ms", CLI_NUMBER, "T", "the latest time", .least = -1e8, .most = 1e8},
    {"top-db", CLI_NUMBER, "DB", "the highest level (just above the peak)", .least = -200,
     .most = 200},
    {"range-db", CLI_NUMBER, "DB", "how far below the highest level to show", .least = 0.1,
     .most = 200},
    {"window-ms", CLI_NUMBER, "T",
     "the window of a spectrogram (40) or of etf (an eighth of the time)", .most = 1e5},
    {"title", CLI_TEXT, "TEXT", "the heading (the name of what is drawn)", .required = false},
    {"width", CLI_INTEGER, "PIXELS", "the picture's width (1600)", .least = 320, .most = 8000},
    {"height", CLI_INTEGER, "PIXELS", "the picture's height (900)", .least = 200, .most = 8000},
    {"light", CLI_FLAG, NULL, "draw dark on white, for print", .required = false},
    {0},
};

/* The first for each sort of operand is its default. */
static const struct kind {
    const char *name, *subject;
    bool of_scan, overlays;
    bool (*compose)(struct view *view, struct bs_error *error);
} kinds[] = {
    {"ir", "Impulse response", false, true, view_ir},
    {"spectrum", "Spectrum", false, true, view_spectrum},
    {"etf", "Energy by time and frequency", false, false, view_etf},
    {"spectrogram", "Spectrogram", false, false, view_spectrogram},
    {"frequency", "Level by position and frequency", true, false, view_scan_frequency},
    {"time", "Envelope by position and time", true, false, view_scan_time},
    {"profile", "Pressure along the bore", true, true, view_scan_profile},
};

/* What the view points into. */
struct inputs {
    struct bs_sound sounds[BS_MOST_CURVES];
    struct bs_scan scans[BS_MOST_CURVES];
};

static bool names_frequency(const struct cli *cli)
{
    return cli_has(cli, "frequency-hz") || cli_has(cli, "resonance-hz");
}

static bool check_options(const struct cli *cli, const struct kind *kind, struct bs_error *error)
{
    static const char *const of_profiles[] = {"frequency-hz", "resonance-hz", "values", NULL};
    static const char *const of_bores[] = {"bore", NULL};
    static const char *const of_bells[] = {"celsius", "humidity-percent", NULL};
    if (!input_refuse(cli, of_bells, "this --kind, only to --kind bell", error))
        return false;
    if (kind->compose == view_scan_profile)
        return cli_has(cli, "frequency-hz") != cli_has(cli, "resonance-hz") ||
               bs_fail(error, BS_USAGE, "a profile needs one of --frequency-hz and --resonance-hz");
    return input_refuse(cli, of_profiles, "this --kind, only to --kind profile", error) &&
           (kind->compose == view_scan_frequency ||
            input_refuse(cli, of_bores, "this --kind", error));
}

static const struct kind *choose_kind(const struct cli *cli, struct bs_error *error)
{
    bool scan = false;
    for (size_t i = 0; i < cli->operand_count; i++)
        scan |= source_is_scan(cli->operands[i]);
    const char *name = cli_text(cli, "kind", scan && names_frequency(cli) ? "profile" : NULL);
    for (const struct kind *kind = kinds; kind < kinds + BS_COUNT(kinds); kind++) {
        if (name ? strcmp(name, kind->name) != 0 : kind->of_scan != scan)
            continue;
        if (scan && !kind->of_scan)
            break;
        if (kind->overlays || cli->operand_count == 1)
            return kind;
        bs_error_set(
            error, BS_USAGE, "a map shows one %s",
            scan ? "scan at a time; --resonance-hz overlays several, and so does borescan compare"
                 : "signal at a time");
        return NULL;
    }
    bs_error_set(error, BS_USAGE, "--kind: '%s' is not %s", name,
                 scan ? "frequency, time or profile, the kinds for a scan"
                      : "ir, spectrum, etf or spectrogram, the kinds for a signal");
    return NULL;
}

static bool choose_channel(const struct cli *cli, const char *operand, const struct bs_sound *sound,
                           size_t *channel, struct bs_error *error)
{
    *channel = (size_t)cli_number(cli, "channel", 1) - 1;
    return *channel < sound->channels || bs_fail(error, BS_RANGE, "--channel %zu: %s has only %zu",
                                                 *channel + 1, operand, sound->channels);
}

static struct trace make_trace(const struct bs_sound *sound, size_t channel, double origin_samples)
{
    return (struct trace){bs_sound_channel(sound, channel), sound->frames,
                          0 - 1000 * origin_samples / sound->rate_hz, sound->rate_hz};
}

/* Takes the note that loading an operand has left, so that the next has its own. */
static void count_calibrated(struct view *view)
{
    view->calibrated_count += cli_is_calibrated(view->cli);
    json_object_del(view->cli->result, "calibrated");
}

static void note_units(struct view *view)
{
    bool all = view->calibrated_count == view->cli->operand_count;
    json_object_set_new(view->cli->result, "calibrated", json_boolean(all));
    if (all || !view->calibrated_count)
        return;
    bs_warn("only some of these are in pascals, so their levels cannot be compared");
    view_add_footnote(view, "Only some are in pascals.");
}

static bool load_signals(struct view *view, const struct kind *kind, struct inputs *inputs,
                         struct bs_error *error)
{
    const struct cli *cli = view->cli;
    view->traces = bs_alloc(BS_MOST_CURVES, sizeof *view->traces);
    for (size_t i = 0; i < cli->operand_count; i++) {
        const char *operand = cli->operands[i];
        struct bs_sound *sound = &inputs->sounds[i];
        size_t origin_samples = 0, channel = 0;
        if (!source_load_pressure(cli, operand, sound, &origin_samples, error) ||
            !choose_channel(cli, operand, sound, &channel, error))
            return false;
        count_calibrated(view);
        size_t end = kind->overlays && !cli_has(cli, "channel") ? sound->channels : channel + 1;
        for (; channel < end; channel++) {
            size_t index = view->trace_count++;
            if (index == BS_MOST_CURVES)
                return bs_fail(
                    error, BS_RANGE,
                    "a picture can have %d curves at most; choose one channel with --channel",
                    BS_MOST_CURVES);
            view->traces[index] = make_trace(sound, channel, (double)origin_samples);
            view->figure.curves[index].name = view->names[index] =
                sound->channels > 1 ? bs_format("%s, channel %zu", operand, channel + 1)
                                    : bs_copy_text(operand);
        }
    }
    view->figure.title = view->trace_count == 1 ? view->names[0] : cli->operands[0];
    if (cli->operand_count > 1)
        view->figure.title = "Comparison";
    return true;
}

/* The first of the scans' warnings goes under the picture. */
static void pass_on_warnings(struct view *view, const char *operand, const struct bs_scan *scan)
{
    const json_t *warnings = json_object_get(scan->details, "warnings");
    json_t *all = json_object_get(view->cli->result, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *text = json_string_value(json_array_get(warnings, i));
        bs_warn("%s: %s", operand, text);
        if (json_array_size(all) == 0) {
            char *caution = bs_format("Caution: %s%s.", text,
                                      json_array_size(warnings) > 1 ? "; and more" : "");
            view_add_footnote(view, caution);
            free(caution);
        }
        json_array_append(all, json_array_get(warnings, i));
    }
}

static bool load_scan(struct view *view, const char *operand, struct bs_scan *scan,
                      struct bs_error *error)
{
    if (!source_load_scan(view->cli, operand, scan, error))
        return false;
    if (scan->point_count == 0 || scan->point_count > MOST_POSITIONS)
        return bs_fail(error, BS_BAD_DATA, "%s has %zu positions; a map takes 1 to %d", operand,
                       scan->point_count, MOST_POSITIONS);
    count_calibrated(view);
    pass_on_warnings(view, operand, scan);
    view->traces = bs_allocated(
        reallocarray(view->traces, view->trace_count + scan->point_count, sizeof *view->traces));
    for (size_t i = 0; i < scan->point_count; i++) {
        size_t channel = 0;
        if (!choose_channel(view->cli, operand, &scan->points[i].ir, &channel, error))
            return false;
        view->traces[view->trace_count++] = make_trace(
            &scan->points[i].ir, channel, bs_json_number(scan->details, "origin_samples", 0));
    }
    return true;
}

static bool load_scans(struct view *view, struct bs_scan *scans, struct bs_error *error)
{
    const struct cli *cli = view->cli;
    json_object_set_new(cli->result, "warnings", json_array());
    for (view->scan = scans; view->scan_count < cli->operand_count; view->scan_count++)
        if (!load_scan(view, cli->operands[view->scan_count], &scans[view->scan_count], error))
            return false;
    const char *name = bs_json_text(scans->details, "name", "");
    view->figure.title = view->scan_count > 1 ? "Comparison" : *name ? name : cli->operands[0];
    return view_load_bore(view, error);
}

static void describe_scan(const struct view *view, FILE *stream)
{
    static const char *const facts[][2] = {
        {"instrument", ""}, {"mouthpiece", "mouthpiece "}, {"valves", "valves "}};
    const json_t *details = view->scan->details;
    for (size_t i = 0; i < BS_COUNT(facts); i++)
        if (*bs_json_text(details, facts[i][0], ""))
            fprintf(stream, SEPARATOR "%s%s", facts[i][1], bs_json_text(details, facts[i][0], ""));
    if (!isnan(bs_json_number(details, "celsius", NAN)))
        fprintf(stream, SEPARATOR "%g \u00b0C", bs_json_number(details, "celsius", NAN));
    fprintf(stream, SEPARATOR "%zu position%s", view->trace_count,
            view->trace_count == 1 ? "" : "s");
    size_t number = (size_t)cli_number(view->cli, "channel", 1);
    const char *microphone =
        json_string_value(json_array_get(json_object_get(details, "microphones"), number - 1));
    if (view->scan->points[0].ir.channels > 1 && microphone)
        fprintf(stream, SEPARATOR "%s", microphone);
    else if (view->scan->points[0].ir.channels > 1)
        fprintf(stream, SEPARATOR "channel %zu", number);
}

static char *make_subtitle(const struct view *view)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = bs_allocated(open_memstream(&text, &size));
    fputs(view->subject, stream);
    if (view->scan_count == 1)
        describe_scan(view, stream);
    bool one_rate = true;
    for (size_t i = 1; i < view->trace_count; i++)
        one_rate &= view->traces[i].rate_hz == view->traces[0].rate_hz;
    if (one_rate)
        fprintf(stream, SEPARATOR "%g kHz", view->traces[0].rate_hz / 1000.0);
    fclose(stream);
    return text;
}

static bool draw(struct view *view, const struct kind *kind, const char *path,
                 struct bs_error *error)
{
    struct cli *cli = view->cli;
    snprintf(view->subject, sizeof view->subject, "%s", kind->subject);
    note_units(view);
    if (!kind->compose(view, error))
        return false;
    if (!cli_is_calibrated(cli))
        view_add_footnote(view, "Uncalibrated: full scale (1.0) counts as 1 Pa.");
    char *subtitle = make_subtitle(view);
    view->figure.subtitle = subtitle;
    view->figure.title = cli_text(cli, "title", view->figure.title);
    bool ok = bs_figure_write(&view->figure, path, error) && view_write_profiles(view, error);
    free(subtitle);
    if (!ok)
        return false;
    cli_note_uncalibrated(cli);
    json_object_set_new(cli->result, "kind", json_string(kind->name));
    json_object_set_new(cli->result, "output", bs_json_string(path));
    cli_say(cli, "%s: %s", path, view->subject);
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    const char *path = cli_text(cli, "output", "");
    struct view view = {.cli = cli,
                        .figure = {.width_px = (int)cli_number(cli, "width", 1600),
                                   .height_px = (int)cli_number(cli, "height", 900),
                                   .light = cli_has(cli, "light")}};
    if (strcmp(cli_text(cli, "kind", ""), "bell") == 0)
        return bs_canvas_check_name(path, error) && plot_bell(cli, view.figure, error);
    const struct kind *kind = choose_kind(cli, error);
    if (!kind || !check_options(cli, kind, error) || !bs_canvas_check_name(path, error))
        return false;
    struct inputs inputs = {0};
    bool ok = kind->of_scan ? load_scans(&view, inputs.scans, error)
                            : load_signals(&view, kind, &inputs, error);
    ok = ok && draw(&view, kind, path, error);
    view_clear(&view);
    for (size_t i = 0; i < BS_MOST_CURVES; i++) {
        bs_sound_clear(&inputs.sounds[i]);
        bs_scan_clear(&inputs.scans[i]);
    }
    return ok;
}

const struct cli_verb this_verb = {
    .name = "plot",
    .operands = "SIGNAL...|SCAN...|BORE",
    .summary = "Draws sounds, impulse responses, scans along the bore, or the field in a bell.",
    .least_operands = 1,
    .most_operands = BS_MOST_CURVES,
    .options = {options, source_options},
    .run = run,
};
