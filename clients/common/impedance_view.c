#include "clients/common/impedance_view.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/print.h"
#include "formats/instrument/impedance_file.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

#define LEAST_SPAN_DB 6.0
#define MOST_SPAN_DB 100.0

static void add_curve(struct impedance_drawing *drawing, const struct bs_impedance *impedance)
{
    size_t index = drawing->level.line_count, count = impedance->count;
    double *levels_db = drawing->levels_db[index] = bs_alloc(count, sizeof *levels_db);
    double *degrees = drawing->phases_degrees[index] = bs_alloc(count, sizeof *degrees);
    for (size_t i = 0; i < count; i++) {
        levels_db[i] = impedance->values[i] ? bs_amplitude_db(cabs(impedance->values[i])) : NAN;
        degrees[i] = carg(impedance->values[i]) * 180 / M_PI;
    }
    drawing->level.lines[drawing->level.line_count++] =
        (struct bs_line){.x = impedance->frequencies_hz, .y = levels_db, .count = count};
    drawing->phase.lines[drawing->phase.line_count++] =
        (struct bs_line){.x = impedance->frequencies_hz, .y = degrees, .count = count};
    bs_figure_fit(&drawing->level);
    /* Some sensors write next to nothing below their band. */
    drawing->level.y.least = fmax(drawing->level.y.least, drawing->level.y.most - MOST_SPAN_DB);
    /* A flat curve must look flat, and not show its rounding. */
    double short_db = fmax(LEAST_SPAN_DB - (drawing->level.y.most - drawing->level.y.least), 0);
    drawing->level.y.least -= short_db / 2;
    drawing->level.y.most += short_db / 2;
    bs_figure_fit(&drawing->phase);
    drawing->phase.y.least = fmin(drawing->phase.y.least, -100);
    drawing->phase.y.most = fmax(drawing->phase.y.most, 100);
}

void impedance_drawing_start(struct impedance_drawing *drawing,
                             const struct bs_impedance *impedance,
                             const struct bs_resonances *peaks, double plane_limit_hz)
{
    size_t count = peaks ? peaks->count : 0;
    *drawing = (struct impedance_drawing){
        .level = {.y.label = impedance->normalised ? "|Z / Zc| (dB)" : "|Z| (dB re 1 Pa s/m\u00b3)",
                  .shades = &drawing->doubtful,
                  .shade_count = plane_limit_hz > 0,
                  .marker_count = count,
                  .below = &drawing->phase,
                  .weight = 2.6},
        .phase = {.x.label = "Frequency (Hz)", .y.label = "Phase (\u00b0)"},
        .markers = bs_alloc(count, sizeof *drawing->markers),
        .doubtful = {"plane waves fail", plane_limit_hz, INFINITY},
    };
    drawing->level.markers = drawing->markers;
    for (size_t i = 0; i < count; i++) {
        const struct bs_resonance *peak = &peaks->peaks[i];
        struct bs_marker *marker = &drawing->markers[i];
        *marker =
            (struct bs_marker){.x = peak->frequency_hz, .y = bs_amplitude_db(peak->magnitude)};
        snprintf(marker->label, sizeof marker->label, "%s", peak->note);
        snprintf(marker->detail, sizeof marker->detail, "%+ld", lround(peak->cents));
    }
    add_curve(drawing, impedance);
}

void impedance_drawing_overlay(struct impedance_drawing *drawing, const struct bs_impedance *other,
                               const char *first_name, const char *other_name)
{
    add_curve(drawing, other);
    drawing->level.lines[0].name = first_name;
    drawing->level.lines[1].name = other_name;
}

void impedance_drawing_clear(struct impedance_drawing *drawing)
{
    for (size_t i = 0; i < BS_COUNT(drawing->levels_db); i++) {
        free(drawing->levels_db[i]);
        free(drawing->phases_degrees[i]);
    }
    free(drawing->markers);
}

static json_t *describe_peak(const struct bs_resonance *peak, double plane_limit_hz)
{
    int places = 4 - (int)floor(log10(peak->magnitude));
    return json_pack(
        "{so so so ss so so so so}", "frequency_hz", bs_json_rounded(peak->frequency_hz, 3),
        "magnitude", bs_json_rounded(peak->magnitude, BS_MAX(places, 0)), "q",
        bs_json_rounded(peak->q, 1), "note", peak->note, "cents", bs_json_rounded(peak->cents, 1),
        "harmonic", peak->harmonic ? json_integer(peak->harmonic) : json_null(), "harmonic_cents",
        bs_json_rounded(peak->harmonic_cents, 1), "plane_waves",
        plane_limit_hz > 0 ? json_boolean(peak->frequency_hz <= plane_limit_hz) : json_null());
}

static json_t *describe_peaks(const struct bs_resonances *found, double plane_limit_hz)
{
    json_t *peaks = json_array();
    for (size_t i = 0; i < found->count; i++)
        json_array_append_new(peaks, describe_peak(&found->peaks[i], plane_limit_hz));
    return peaks;
}

static bool is_flute(const struct cli *cli)
{
    return !strcmp(bs_json_text(cli->result, "family", cli_text(cli, "family", "")), "flute");
}

/* Gives the resonances that a player uses. */
static struct bs_resonances describe(const struct cli *cli, const struct bs_impedance *impedance,
                                     double plane_limit_hz, json_t *facts)
{
    double a4_hz = cli_number(cli, "a4-hz", BS_USUAL_A4_HZ);
    struct bs_resonances found[] = {bs_resonances_find(impedance, a4_hz),
                                    bs_minima_find(impedance, a4_hz)};
    const struct bs_resonances *played = &found[is_flute(cli)];
    if (played->count && played->peaks->harmonic > 1 &&
        played->clear_from_hz > impedance->frequencies_hz[0])
        bs_warn("below %.0f Hz the noise is too strong for a resonance to show, so the first one "
                "listed may not be the instrument's first",
                played->clear_from_hz);
    else if (played->mostly_hidden)
        bs_warn(BS_MOSTLY_HIDDEN);
    json_object_update_new(facts, json_pack("{so so so so}", "fundamental_hz",
                                            bs_json_rounded(played->fundamental_hz, 3),
                                            "inharmonicity_cents",
                                            bs_json_rounded(played->inharmonicity_cents, 1),
                                            "peaks", describe_peaks(&found[0], plane_limit_hz),
                                            "minima", describe_peaks(&found[1], plane_limit_hz)));
    bs_resonances_clear(&found[!is_flute(cli)]);
    return *played;
}

static void print_resonances(const struct cli *cli, const json_t *facts,
                             const struct bs_resonances *found)
{
    static const char *const keys[] = {"frequency_hz",   "magnitude",   "q",
                                       "note",           "cents",       "harmonic",
                                       "harmonic_cents", "plane_waves", NULL};
    const char *kind = is_flute(cli) ? "minima" : "peaks";
    print_table(cli, json_object_get(facts, kind), keys);
    if (!isnan(found->fundamental_hz))
        cli_say(cli, "%s 2 to %zu lie %.1f cents RMS from the %sharmonics of %.2f Hz", kind,
                BS_MIN(found->count, 8), found->inharmonicity_cents, found->odd_only ? "odd " : "",
                found->fundamental_hz);
}

static void report_band(struct cli *cli, const struct bs_impedance *impedance, size_t count,
                        const char *noun, double plane_limit_hz)
{
    double low_hz = impedance->frequencies_hz[0];
    double high_hz = impedance->frequencies_hz[impedance->count - 1];
    cli_say(cli, "%zu frequencies from %g to %g Hz, %s; %zu %s%s%s", impedance->count, low_hz,
            high_hz, impedance->normalised ? "as Z / Zc" : "in Pa s/m3", count, noun,
            count == 1 ? "" : "s", is_flute(cli) ? ", at the minima, where a flute plays" : "");
    json_object_update_new(
        cli->result,
        json_pack("{sI so so sb so}", "frequencies", (json_int_t)impedance->count, "low_hz",
                  bs_json_rounded(low_hz, 3), "high_hz", bs_json_rounded(high_hz, 3), "normalised",
                  impedance->normalised, "plane_limit_hz",
                  bs_json_rounded(plane_limit_hz > 0 ? plane_limit_hz : NAN, 0)));
}

void impedance_present_chart(struct cli *cli, const struct bs_network *network,
                             const struct bs_impedance *impedances, double plane_limit_hz)
{
    report_band(cli, impedances, network->fingering_count, "fingering", plane_limit_hz);
    json_t *fingerings = json_array();
    for (size_t i = 0; i < network->fingering_count; i++) {
        json_t *facts = json_pack("{so}", "fingering", bs_json_string(network->fingerings[i].name));
        struct bs_resonances found = describe(cli, &impedances[i], plane_limit_hz, facts);
        cli_say(cli, "%s", "");
        cli_say(cli, "fingering %s", network->fingerings[i].name);
        print_resonances(cli, facts, &found);
        json_array_append_new(fingerings, facts);
        bs_resonances_clear(&found);
    }
    json_object_set_new(cli->result, "fingerings", fingerings);
}

bool impedance_present(struct cli *cli, const struct bs_impedance *impedance, const char *title,
                       const char *subtitle, double plane_limit_hz, struct bs_error *error)
{
    if (impedance->count == 0)
        return bs_fail(error, BS_BAD_DATA, "%s: no frequency is left", title);
    const char *path = cli_text(cli, "output", NULL);
    if (path && !bs_impedance_write(path, impedance, error))
        return false;
    if (path)
        json_object_set_new(cli->result, "output", bs_json_string(path));
    json_t *facts = json_object();
    struct bs_resonances found = describe(cli, impedance, plane_limit_hz, facts);
    struct impedance_drawing drawing;
    impedance_drawing_start(&drawing, impedance, &found, plane_limit_hz);
    /* Far past the last peak there is little to see. */
    if (found.count && !cli_has(cli, "high-hz"))
        drawing.level.x.most = drawing.phase.x.most =
            fmin(drawing.level.x.most, 1.6 * found.peaks[found.count - 1].frequency_hz);
    drawing.level.title = title;
    drawing.level.subtitle = subtitle;
    drawing.level.footnote = is_flute(cli)
                                 ? "Each minimum shows its nearest note, and the cents above it."
                                 : "Each peak shows its nearest note, and the cents above it.";
    bool ok = picture_write(cli, &drawing.level, error);
    if (ok) {
        report_band(cli, impedance, found.count, "resonance", plane_limit_hz);
        print_resonances(cli, facts, &found);
        json_object_update(cli->result, facts);
    }
    json_decref(facts);
    impedance_drawing_clear(&drawing);
    bs_resonances_clear(&found);
    return ok;
}
