/* borescan report: one PDF of a scan, for someone who was not there. */
#include "base/memory.h"
#include "clients/analyse/bore_tables.h"
#include "clients/analyse/examination.h"
#include "clients/analyse/power_tables.h"
#include "clients/common/brassiness_view.h"
#include "clients/common/impedance_view.h"
#include "clients/common/input.h"
#include "plot/document.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>
#include <time.h>

#define SHOWN_HIGH_HZ 2000.0
enum {
    MOST_PEAKS = 16,
    RADIUS_ROWS = 14,
    RADIUS_GROUPS = 2,
};

static const struct cli_option options[] = {
    {STUDY_KNOWN_AT_OPTION},
    {STUDY_RADIUS_OPTION},
    {"output", CLI_TEXT, "F.pdf", "the report", .required = true},
    {STUDY_LOOK_OPTION("at-mm")},
    {"title", CLI_TEXT, "TEXT", "its heading (the scan's name)", .required = false},
    {"shop", CLI_TEXT, "NAME", "who made the report", .required = false},
    {"intonation", CLI_TEXT, "IMPEDANCES",
     "take the notes from these impedances, measured with the mouthpiece", .required = false},
    {"before", CLI_TEXT, "IMPEDANCES",
     "the same instrument before a repair, for its faults and notes", .required = false},
    {"transposition", CLI_INTEGER, "N", "name the notes as written, this many semitones up",
     .least = -BS_MOST_TRANSPOSITION, .most = BS_MOST_TRANSPOSITION},
    PRESENT_A4_OPTION,
    INPUT_AIR_OPTIONS,
    STUDY_WAVES_OPTION,
    STUDY_OPTIONS,
    {0},
};

struct report {
    struct study study;
    struct shape shape;
    struct bs_scan_impedance found;
    struct bs_resonances resonances;
    struct power power;
    struct bs_document *document;
    char **cells; /* of the table that is being filled */
    size_t cell_count;
};

/* Takes the text over. */
static void add_cell(struct report *report, char *text)
{
    report->cells = bs_resize(report->cells, report->cell_count + 1, sizeof *report->cells);
    report->cells[report->cell_count++] = text;
}

static void add_fact(struct report *report, const char *name, char *text)
{
    add_cell(report, bs_copy_text(name));
    add_cell(report, text);
}

static void add_headings(struct report *report, const char *const *names)
{
    for (; *names; names++)
        add_cell(report, bs_copy_text(*names));
}

static void add_number(struct report *report, double value, int places, bool with_sign)
{
    add_cell(report, isnan(value) ? NULL : bs_format(with_sign ? "%+.*f" : "%.*f", places, value));
}

static void end_table(struct report *report, size_t columns, bool headed)
{
    bs_document_table(report->document, (const char *const *)report->cells,
                      report->cell_count / columns, columns, headed);
    for (size_t i = 0; i < report->cell_count; i++)
        free(report->cells[i]);
    free(report->cells);
    report->cells = NULL;
    report->cell_count = 0;
}

/* Takes the text over. */
static void write_paragraph(struct report *report, char *text)
{
    bs_document_paragraph(report->document, text);
    free(text);
}

/* The daemon's times, to the minute; any other text as it is. */
static char *readable_time(const char *text)
{
    const char *rest = strptime(text, "%Y-%m-%dT%H:%M:", &(struct tm){0});
    return rest && rest - text == 17 && text[strlen(text) - 1] == 'Z'
               ? bs_format("%.10s %.5s UTC", text, text + 11)
               : bs_copy_text(text);
}

static void write_facts(struct report *report)
{
    static const char *const details[][2] = {
        {"instrument", "Instrument"}, {"mouthpiece", "Mouthpiece"}, {"valves", "Valves"}};
    const struct study *study = &report->study;
    const struct bs_profile *profile = &study->core.profile;
    if (cli_has(study->cli, "shop"))
        add_fact(report, "Measured by", bs_copy_text(cli_text(study->cli, "shop", "")));
    for (size_t i = 0; i < BS_COUNT(details); i++)
        if (*bs_json_text(study->scan.details, details[i][0], ""))
            add_fact(report, details[i][1],
                     bs_copy_text(bs_json_text(study->scan.details, details[i][0], "")));
    if (*bs_json_text(study->scan.details, "created_at", ""))
        add_fact(report, "Scanned",
                 readable_time(bs_json_text(study->scan.details, "created_at", "")));
    add_fact(report, "Positions",
             bs_format("%zu, from %g to %g mm inside the bell's rim", profile->count,
                       1000 * profile->stations[0].depth_m,
                       1000 * profile->stations[profile->count - 1].depth_m));
    add_fact(report, "Known radius",
             bs_format("%g mm at %g mm; every other is in proportion to it",
                       1000 * study->core.request.radius_m, 1000 * study->core.request.depth_m));
    add_fact(report, "Air",
             bs_format("%.1f \u00b1 %.1f \u00b0C by the sound's speed, at %g %% humidity",
                       profile->celsius, fmax(profile->celsius_uncertainty, 0.1),
                       study->core.request.humidity_percent));
    add_fact(report, "Probe's rod",
             profile->rod_radius_m > 0
                 ? bs_format("%g mm across, and corrected for", 2000 * profile->rod_radius_m)
                 : bs_copy_text("not corrected for"));
    add_fact(report, "Drift",
             bs_copy_text(study->core.fixed_mic_channel ? "corrected by a fixed microphone"
                                                        : "not watched by a fixed microphone"));
    end_table(report, 2, false);
    if (*bs_json_text(study->scan.details, "notes", ""))
        write_paragraph(report,
                        bs_format("Notes: %s", bs_json_text(study->scan.details, "notes", "")));
    for (size_t i = 0; i < study->core.warnings.count; i++)
        write_paragraph(report, bs_format("Caution: %s.", study->core.warnings.texts[i]));
}

static void write_dents(struct report *report)
{
    static const char *const names[] = {"Dent at (mm)", "Depth (mm)",        "\u00b1 (mm)",
                                        "Length (mm)",  "Radius there (mm)", NULL};
    static const int places[] = {1, 2, 2, 0, 2};
    const struct sheet *dents = &report->shape.dents;
    char *examined = examined_in_words(report->shape.examined);
    write_paragraph(
        report,
        bs_format("%s%s This shape leaves %.2f %% of a typical take unexplained.", examined,
                  dents->rows || isnan(report->shape.examined.from_m) ? ""
                                                                      : " No dent was found there.",
                  100 * report->shape.misfit));
    free(examined);
    if (dents->rows == 0)
        return;
    add_headings(report, names);
    for (size_t row = 0; row < dents->rows; row++)
        for (size_t i = 0; i < BS_COUNT(places); i++)
            add_number(report, dents->columns[i][row], places[i], false);
    end_table(report, BS_COUNT(places), true);
    bs_document_paragraph(report->document,
                          "A dent here is any short narrowing of a smooth bore, meant or not. Its "
                          "depth is that of a round tube with the same area, so a dent in one side "
                          "is deeper than it reads.");
}

static void write_brassiness(struct report *report)
{
    const struct sheet *radii = &report->shape.radii;
    if (radii->rows < 2)
        return;
    struct bs_bore scanned = {0};
    for (size_t i = radii->rows; i-- > 0;)
        bs_bore_add(&scanned, -radii->columns[0][i] / 1000, radii->columns[1][i] / 1000);
    char *words = brassiness_report(report->study.cli, &scanned, radii->columns[0][0] / 1000);
    write_paragraph(report, bs_format("%s A higher figure means a brighter fortissimo. Compare it "
                                      "only with a figure for the same part of another instrument.",
                                      words));
    free(words);
    bs_bore_clear(&scanned);
}

static bool is_flute(const struct cli *cli)
{
    return strcmp(cli_text(cli, "family", ""), "flute") == 0;
}

static void write_resonances(struct report *report)
{
    static const char *const names[] = {"Peak",  "Hz",       "MPa s/m\u00b3", "Q", "Note",
                                        "Cents", "Harmonic", "Cents from it", NULL};
    const struct bs_resonances *found = &report->resonances;
    const struct bs_impedance *impedance = &report->found.impedance;
    struct impedance_drawing drawing;
    impedance_drawing_start(&drawing, impedance, found, report->found.plane_limit_hz);
    char *caption = bs_format("Impedance toward the bell from %g mm, to %.1f %% RMS. A player "
                              "meets these resonances only "
                              "if that is the mouthpiece's rim.",
                              1000 * report->found.reflection.depth_m,
                              100 * bs_scan_impedance_uncertainty(&report->found));
    drawing.level.footnote = caption;
    bs_document_figure(report->document, &drawing.level, 440);
    impedance_drawing_clear(&drawing);
    free(caption);
    if (found->count == 0) {
        write_paragraph(report, bs_format("No resonance was found from %.0f to %.0f Hz.",
                                          impedance->frequencies_hz[0],
                                          impedance->frequencies_hz[impedance->count - 1]));
        return;
    }
    bs_document_paragraph(
        report->document,
        is_flute(report->study.cli)
            ? "These are the minima, where a flute plays."
            : "These are the maxima, where lips and reeds play. A flute does not.");
    add_headings(report, names);
    for (size_t i = 0; i < BS_MIN(found->count, MOST_PEAKS); i++) {
        const struct bs_resonance *peak = &found->peaks[i];
        add_number(report, (double)i + 1, 0, false);
        add_number(report, peak->frequency_hz, 1, false);
        add_number(report, peak->magnitude / 1e6, 2, false);
        add_number(report, peak->q, 0, false);
        add_cell(report, bs_copy_text(peak->note));
        add_number(report, peak->cents, 0, true);
        add_number(report, peak->harmonic ? (double)peak->harmonic : NAN, 0, false);
        add_number(report, peak->harmonic_cents, 0, true);
    }
    end_table(report, BS_COUNT(names) - 1, true);
    if (!isnan(found->fundamental_hz))
        write_paragraph(report,
                        bs_format("Notes are in equal temperament with A4 at %g Hz. Peaks 2 "
                                  "to %zu lie %.1f cents RMS from the %sharmonics of %.2f Hz.",
                                  cli_number(report->study.cli, "a4-hz", BS_USUAL_A4_HZ),
                                  BS_MIN(found->count, 8), found->inharmonicity_cents,
                                  found->odd_only ? "odd " : "", found->fundamental_hz));
}

static void write_diameters(struct report *report)
{
    static const char *const names[] = {"Depth (mm)", "Diameter (mm)", "\u00b1 (mm)", NULL};
    const struct sheet *radii = &report->shape.radii;
    size_t stride = (radii->rows - 1) / ((size_t)RADIUS_ROWS * RADIUS_GROUPS) + 1;
    size_t rows = (radii->rows - 1) / stride / RADIUS_GROUPS + 1;
    for (size_t group = 0; group < RADIUS_GROUPS; group++)
        add_headings(report, names);
    for (size_t row = 0; row < rows; row++)
        for (size_t group = 0; group < RADIUS_GROUPS; group++) {
            size_t at = (group * rows + row) * stride;
            for (size_t i = 0; i < 3; i++)
                add_number(report, at < radii->rows ? (i ? 2 : 1) * radii->columns[i][at] : NAN,
                           i ? 2 : 1, false);
        }
    end_table(report, (size_t)3 * RADIUS_GROUPS, true);
    write_paragraph(report,
                    bs_format("Each \u00b1 is one standard deviation. All of this comes from the "
                              "sound along the bore, which is taken to be round. %s",
                              report->study.core.profile.flare
                                  ? "In the bell, the probe does not resolve detail that is "
                                    "shorter than the radius there."
                                  : "The waves are taken as plane. In a real bell they are curved, "
                                    "and the diameters there are less sure than stated."));
}

static bool write_document(struct report *report, struct bs_error *error)
{
    const struct cli *cli = report->study.cli;
    struct bs_document *document = report->document = bs_document_open(
        cli_text(cli, "output", ""), cli_text(cli, "title", study_title(&report->study)),
        "The bore, its resonances and its losses, from an acoustic scan", error);
    if (!document)
        return false;
    write_facts(report);
    bs_document_heading(document, "The bore");
    bs_document_figure(document, &report->shape.whole, 460);
    write_dents(report);
    write_brassiness(report);
    bs_document_new_page(document);
    bs_document_heading(document, "Resonances");
    write_resonances(report);
    bs_document_new_page(document);
    bs_document_heading(document, "Where the power goes");
    bs_document_figure(document, &report->power.map, 440);
    bs_document_heading(document, "Diameters");
    write_diameters(report);
    return bs_document_commit(document, error);
}

static bool analyse(struct cli *cli, struct report *report, struct bs_error *error)
{
    struct study *study = &report->study;
    if (!study_check_known(cli, cli->operands[0], error) ||
        !study_load(cli, cli->operands[0], study, error) || !bs_study_fit(&study->core, error) ||
        !study_impedance(study, study_look_m(study), &report->found, error))
        return false;
    bs_scan_impedance_review_reach(&study->core, &report->found);
    shape_start(&report->shape, study);
    struct bs_impedance *impedance = &report->found.impedance;
    while (impedance->count > 2 && impedance->frequencies_hz[impedance->count - 1] > SHOWN_HIGH_HZ)
        impedance->count--;
    report->resonances = (is_flute(cli) ? bs_minima_find : bs_resonances_find)(
        impedance, cli_number(cli, "a4-hz", BS_USUAL_A4_HZ));
    return power_start(&report->power, study, error);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    const char *path = cli_text(cli, "output", ""), *ending = strrchr(path, '.');
    if (!ending || strcasecmp(ending, ".pdf") != 0)
        return bs_fail(error, BS_USAGE, "%s: a report's name ends in .pdf", path);
    if (examination_is_meant(cli))
        return report_of_impedance(cli, error);
    struct report report = {0};
    bool ok =
        examination_refuse_options(cli, error) &&
        input_refuse(cli, (const char *const[]){"intonation", "before", "transposition", NULL},
                     "a scan", error) &&
        input_settle(cli, &(struct bs_network){0}, error) && analyse(cli, &report, error) &&
        write_document(&report, error);
    if (ok) {
        study_report(&report.study, cli->result);
        shape_report(&report.shape, cli, cli->result);
        json_object_set_new(cli->result, "output", bs_json_string(path));
        cli_say(cli, "wrote %s", path);
    }
    power_clear(&report.power);
    bs_resonances_clear(&report.resonances);
    bs_scan_impedance_clear(&report.found);
    shape_clear(&report.shape);
    study_clear(&report.study);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "report",
    .operands = "SCAN|IMPEDANCE...",
    .summary = "Makes one PDF: of a scan for a maker, or of impedances for a customer.",
    .least_operands = 1,
    .most_operands = BS_RECONSTRUCTION_MOST_IMPEDANCES,
    .options = {options, examination_options, source_options},
    .run = run,
};
