/* borescan compare: two scans, bores or impedances side by side. */
#include "clients/analyse/compare.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/impedance_view.h"
#include "clients/common/input.h"
#include "clients/common/print.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

#define DIGITS 9
#define CLEAR_PEAK_DB 6.0
#define NOTABLE_CENTS 0.9 /* about 0.3 K */
enum {
    LAST_SUMMED_PEAK = 12
};

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.csv", "write the pairs of peaks here", .required = false},
    {"radii", CLI_TEXT, "F.csv", "write the two radii at each depth here", .required = false},
    {STUDY_KNOWN_AT_OPTION},
    {STUDY_RADIUS_OPTION},
    {"second-known-position-mm", CLI_NUMBER, "X",
     "the position in the second scan at which you know the radius", .least = -1e6, .most = 1e6,
     .former_name = "second-position-mm"},
    {"second-radius-mm", CLI_NUMBER, "R", "the radius there (that of the first scan)", .least = 0.2,
     .most = 1000},
    {STUDY_LOOK_OPTION("look-mm")},
    {"align", CLI_TEXT, "END", "the end at which to align bores of two lengths: bell or mouthpiece",
     .required = false},
    {"bore", CLI_TEXT, "FILE", "the bore, to locate a flaw between two impedances",
     .required = false},
    {"within-cents", CLI_NUMBER, "C",
     "exit with 3 if one of peaks 2 to 12 differs by more than this", .most = 1200},
    {"within-mm", CLI_NUMBER, "D", "exit with 3 if a radius differs by more than this",
     .most = 1000},
    INPUT_BAND_OPTIONS,
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    INPUT_IMPEDANCE_OPTIONS,
    STUDY_OPTIONS,
    PICTURE_OPTIONS,
    {0},
};

static const char *const peak_names[] = {"peak", "first_hz", "second_hz", "cents",
                                         "db",   "first_q",  "second_q",  NULL};
static const char *const radius_names[] = {"position_mm",   "first_mm",       "second_mm",
                                           "difference_mm", "uncertainty_mm", NULL};

static void list_peaks(const struct bs_comparison *comparison, struct sheet *sheet)
{
    const struct bs_resonances *first = &comparison->sides[0].resonances,
                               *second = &comparison->sides[1].resonances;
    struct bs_peak_pair *pairs = bs_alloc(first->count, sizeof *pairs);
    size_t count = bs_pair_peaks(first, second, pairs);
    for (size_t i = 0; i < count; i++) {
        const struct bs_resonance *one = &first->peaks[pairs[i].first],
                                  *other = &second->peaks[pairs[i].second];
        sheet_add(sheet, (double[]){(double)pairs[i].first + 1, bs_round(one->frequency_hz, 3),
                                    bs_round(other->frequency_hz, 3),
                                    bs_round(bs_cents(other->frequency_hz, one->frequency_hz), 2),
                                    bs_round(bs_amplitude_db(other->magnitude / one->magnitude), 2),
                                    bs_round(one->q, 1), bs_round(other->q, 1)});
    }
    free(pairs);
}

static json_t *describe_flaw(const struct bs_flaw *flaw)
{
    const char *kind = flaw->leak            ? (flaw->in_first ? "sealed" : "leak")
                       : flaw->volume_m3 < 0 ? "dent"
                                             : "bulge";
    return json_pack("{ss so so so}", "kind", kind, "position_mm",
                     bs_json_rounded(-1000 * flaw->x_m, 1),
                     flaw->leak ? "leak_pa_s_m3" : "volume_mm3",
                     flaw->leak ? bs_json_rounded(flaw->leak_pa_s_m3, 0)
                                : bs_json_rounded(1e9 * flaw->volume_m3, 1),
                     "explained_percent", bs_json_rounded(100 * flaw->explained, 1));
}

static json_t *list_changes(const struct sides *sides)
{
    const struct bs_comparison *comparison = &sides->core;
    json_t *changes = json_array();
    size_t before_flaw = 0;
    for (size_t i = 0; i < comparison->change_count; i++) {
        const struct bs_change *change = &comparison->changes[i];
        before_flaw += change->depth_m < -comparison->flaw.x_m;
        json_array_append_new(
            changes, json_pack("{ss so so so}", "kind", change->radius_m < 0 ? "dent" : "bulge",
                               "position_mm", bs_json_rounded(1000 * change->depth_m, 1),
                               "radius_mm", bs_json_rounded(1000 * change->radius_m, 3),
                               "length_mm", bs_json_rounded(1000 * change->length_m, 0)));
    }
    if (comparison->flawed)
        json_array_insert_new(changes, before_flaw, describe_flaw(&comparison->flaw));
    for (size_t i = 0; i < json_array_size(changes); i++) {
        json_t *change = json_array_get(changes, i);
        double x_mm = 1000 * sides->entrance_m - bs_json_number(change, "position_mm", 0);
        json_object_set_new(change, "x_mm", bs_json_rounded(x_mm, 1));
    }
    return changes;
}

static struct findings findings_make(const struct sides *sides)
{
    const struct bs_comparison *comparison = &sides->core;
    struct findings findings = {
        .peaks.names = peak_names, .radii.names = radius_names, .changes = list_changes(sides)};
    list_peaks(comparison, &findings.peaks);
    for (const struct bs_radius_pair *pair = comparison->radii;
         pair < comparison->radii + comparison->radius_count; pair++)
        sheet_add(&findings.radii,
                  (double[]){bs_round(1000 * pair->depth_m, 4), bs_round(1000 * pair->first_m, 4),
                             bs_round(1000 * pair->second_m, 4),
                             bs_round(1000 * (pair->second_m - pair->first_m), 4),
                             bs_round(1000 * pair->uncertainty_m, 4)});
    return findings;
}

/* All NaN for no values. */
struct summary {
    double mean, rms, largest;
    size_t largest_row;
};

static struct summary summarise(const double *values, size_t first, size_t end)
{
    struct summary summary = {.largest = NAN};
    for (size_t i = first; i < end; i++) {
        summary.mean += values[i];
        summary.rms += values[i] * values[i];
        if (!(fabs(values[i]) <= fabs(summary.largest))) {
            summary.largest = values[i];
            summary.largest_row = i;
        }
    }
    summary.mean = end > first ? summary.mean / (double)(end - first) : NAN;
    summary.rms = end > first ? sqrt(summary.rms / (double)(end - first)) : NAN;
    return summary;
}

static void report_sides(struct cli *cli, struct sides *sides)
{
    static const char *const keys[] = {"first", "second"};
    for (size_t i = 0; i < 2; i++) {
        const struct bs_side *side = &sides->core.sides[i];
        const struct bs_bore *bore = &side->bore;
        const char *source = side->profile ? "scan" : bore->count ? "bore" : "impedance";
        json_t *facts =
            json_pack("{so ss sI so}", "name", bs_json_string(cli->operands[i]), "source", source,
                      "resonances", (json_int_t)side->resonances.count, "length_mm",
                      bs_json_rounded(bore->count ? 1000 * bs_bore_length_m(bore) : NAN, 3));
        if (side->profile)
            study_report(&sides->studies[i], facts);
        else if (bore->count)
            cli_say(cli, "%s: a bore of %.1f mm", cli->operands[i], 1000 * bs_bore_length_m(bore));
        else
            cli_say(cli, "%s: an impedance", cli->operands[i]);
        json_object_set_new(cli->result, keys[i], facts);
    }
    json_object_set_new(cli->result, "look_mm", bs_json_rounded(1000 * sides->look_m, 3));
    if (!isnan(sides->look_m))
        cli_say(cli, "the impedances are those at %g mm", 1000 * sides->look_m);
    const struct bs_profile *first = sides->core.sides[0].profile,
                            *second = sides->core.sides[1].profile;
    if (!first || !second)
        return;
    double cents = bs_cents(second->air.speed_m_s, first->air.speed_m_s);
    json_object_set_new(cli->result, "air_cents", bs_json_rounded(cents, 2));
    if (fabs(cents) > NOTABLE_CENTS)
        cli_say(cli, "the air alone moves every peak by %+.1f cents", cents);
}

/* Between the first pair and the last that counts, the clear peaks of either side that are in no
 * pair. */
static size_t count_unpaired(const struct bs_comparison *comparison, const struct sheet *peaks,
                             size_t end)
{
    size_t count = 0;
    for (size_t side = 0; end && side < 2; side++) {
        const struct bs_resonances *found = &comparison->sides[side].resonances;
        const double *hz = peaks->columns[PEAK_FIRST_HZ + side];
        for (size_t i = 0, pair = 0; i < found->count && pair < end; i++)
            if (bs_round(found->peaks[i].frequency_hz, 3) >= hz[pair])
                pair++;
            else
                count += pair > 0 && found->peaks[i].prominence_db > CLEAR_PEAK_DB;
    }
    return count;
}

static void report_peaks(struct cli *cli, const struct bs_comparison *comparison,
                         const struct sheet *peaks)
{
    const double *numbers = peaks->columns[PEAK_NUMBER];
    size_t first = peaks->rows > 1 && numbers[0] == 1, end = first;
    while (end < peaks->rows && numbers[end] <= LAST_SUMMED_PEAK)
        end++;
    struct summary cents = summarise(peaks->columns[PEAK_CENTS], first, end),
                   levels = summarise(peaks->columns[PEAK_DB], first, end);
    size_t unpaired = count_unpaired(comparison, peaks, end);
    json_t *rows = sheet_json(peaks, DIGITS);
    print_table(cli, rows, peaks->names);
    if (end == first)
        bs_warn("the two have no peak in common among the first %d", LAST_SUMMED_PEAK);
    else
        cli_say(cli,
                "peaks %g to %g: the second is %+.1f cents on average, %.1f RMS, %+.1f at most; "
                "%+.2f dB on average",
                numbers[first], numbers[end - 1], cents.mean, cents.rms, cents.largest,
                levels.mean);
    if (unpaired)
        bs_warn("%zu peak%s in only one of the two, and not in the table", unpaired,
                unpaired == 1 ? " is" : "s are");
    json_object_update_new(cli->result,
                           json_pack("{so so so so so so}", "peaks", rows, "mean_cents",
                                     bs_json_rounded(cents.mean, 2), "rms_cents",
                                     bs_json_rounded(cents.rms, 2), "largest_cents",
                                     bs_json_rounded(cents.largest, 2), "mean_db",
                                     bs_json_rounded(levels.mean, 2), "largest_db",
                                     bs_json_rounded(levels.largest, 2)));
    if (cli_has(cli, "within-cents"))
        cli->out_of_tolerance |=
            !(fabs(cents.largest) <= cli_number(cli, "within-cents", 0)) || unpaired;
}

static void report_radii(struct cli *cli, const struct sheet *radii)
{
    struct summary found = summarise(radii->columns[RADIUS_DIFFERENCE], 0, radii->rows);
    double where_mm = radii->rows ? radii->columns[RADIUS_POSITION][found.largest_row] : NAN;
    if (radii->rows)
        cli_say(cli, "radii: the second is %+.3f mm on average, %.3f RMS, %+.3f at most, at %g mm",
                found.mean, found.rms, found.largest, where_mm);
    json_object_update_new(cli->result,
                           json_pack("{so so so so}", "mean_mm", bs_json_rounded(found.mean, 4),
                                     "rms_mm", bs_json_rounded(found.rms, 4), "largest_mm",
                                     bs_json_rounded(found.largest, 4), "largest_at_mm",
                                     bs_json_rounded(where_mm, 3)));
    if (cli_has(cli, "within-mm"))
        cli->out_of_tolerance |= !(fabs(found.largest) <= cli_number(cli, "within-mm", 0));
}

static bool run(struct cli *cli, struct bs_error *error)
{
    static const char *const of_radii[] = {"radii", "within-mm", "align", NULL};
    const char *end = cli_text(cli, "align", "bell");
    bool from_mouthpiece = strcmp(end, "mouthpiece") == 0;
    if (!from_mouthpiece && strcmp(end, "bell") != 0)
        return bs_fail(error, BS_USAGE, "--align: '%s' is not bell or mouthpiece", end);
    struct sides sides = {0};
    bool ok = picture_check(cli, error) && sides_load(cli, &sides, error) &&
              ((sides.core.sides[0].bore.count && sides.core.sides[1].bore.count) ||
               input_refuse(cli, of_radii, "an impedance file", error));
    if (ok)
        bs_compare(&sides.core, from_mouthpiece);
    struct findings findings = ok ? findings_make(&sides) : (struct findings){0};
    ok = ok && sheet_write(cli, "output", &findings.peaks, error) &&
         sheet_write(cli, "radii", &findings.radii, error) &&
         findings_draw(cli, &sides.core, &findings, error);
    if (ok) {
        report_sides(cli, &sides);
        report_peaks(cli, &sides.core, &findings.peaks);
        report_radii(cli, &findings.radii);
        findings_report(cli, &sides, findings.changes);
    }
    sheet_clear(&findings.peaks);
    sheet_clear(&findings.radii);
    json_decref(findings.changes);
    bs_comparison_clear(&sides.core);
    bs_branches_clear(&sides.branches[0]);
    bs_branches_clear(&sides.branches[1]);
    study_clear(&sides.studies[0]);
    study_clear(&sides.studies[1]);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "compare",
    .operands = "FIRST SECOND",
    .summary = "Compares two scans, bores or impedances, and locates a dent or a leak.",
    .least_operands = 2,
    .most_operands = 2,
    .options = {options, source_options},
    .run = run,
};
