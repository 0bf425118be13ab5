/* borescan intensity: the flow of sound energy at one place in a scan, or all along it. */
#include "base/memory.h"
#include "clients/analyse/intensity_tables.h"
#include "clients/analyse/power_tables.h"
#include "clients/common/input.h"
#include "clients/common/print.h"
#include "formats/scan/pascals.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

static const struct cli_option options[] = {
    {"position-mm", CLI_NUMBER, "X", "measure between this position and the next", .least = -1e6,
     .most = 1e6},
    {STUDY_RADIUS_OPTION},
    {"output", CLI_TEXT, "F.csv",
     "write the intensity by frequency, or the map by position and band", .required = false},
    {"bands", CLI_TEXT, "F.csv", "write the intensity by octave and third octave",
     .required = false},
    {"time", CLI_TEXT, "F.csv", "write the intensity against time", .required = false},
    {"map", CLI_FLAG, NULL, "give the power all along the bore", .required = false},
    {"method", CLI_TEXT, "NAME", "lossy, textbook or fit (lossy if the radius is given)",
     .required = false},
    {"widest-mm", CLI_NUMBER, "D", "use positions up to this far apart at low frequencies",
     .least = 0.05, .most = 1e5},
    {"second", CLI_TEXT, "MIC", "a microphone that moved with the probe: its name or channel",
     .required = false},
    {"spacing-mm", CLI_NUMBER, "D", "how much deeper that microphone is", .least = 0.5,
     .most = 1000},
    {"match", CLI_TEXT, "SIGNAL", "a take of the two microphones side by side", .required = false},
    {"low-hz", CLI_NUMBER, "F", "the lowest frequency", .most = 1e6},
    {"high-hz", CLI_NUMBER, "F", "the highest frequency (10000; for a map, 4600)", .least = 1,
     .most = 1e6},
    INPUT_AIR_OPTIONS,
    STUDY_WAVES_OPTION,
    STUDY_OPTIONS,
    PICTURE_OPTIONS,
    {0},
};

static const char *const methods[] = {
    [BS_TEXTBOOK] = "textbook", [BS_LOSSY] = "lossy", [BS_FITTED] = "fit"};

static bool read_options(const struct cli *cli, struct bs_point_request *request,
                         struct bs_error *error)
{
    static const char *const for_place[] = {"bands",  "time",       "method", "widest-mm",
                                            "second", "spacing-mm", "match",  NULL};
    static const char *const for_two[] = {"spacing-mm", "match", NULL};
    static const char *const for_one[] = {"widest-mm", "monitor", NULL};
    static const char *const for_fit[] = {"fit-drift", NULL};
    if (cli_has(cli, "map"))
        return input_refuse(cli, for_place, "a map", error);
    if (!cli_has(cli, "position-mm"))
        return bs_fail(error, BS_USAGE, "--position-mm is needed, unless --map is given");
    bool known = cli_has(cli, "radius-mm") ||
                 (!cli_has(cli, "second") &&
                  (cli_has(cli, "rim-radius-mm") || study_holds_radius(cli, cli->operands[0])));
    *request = (struct bs_point_request){.depth_m = cli_number(cli, "position-mm", 0) / 1000,
                                         .high_hz = cli_number(cli, "high-hz", 10000),
                                         .widest_m = cli_number(cli, "widest-mm", 0) / 1000,
                                         .spacing_m = cli_number(cli, "spacing-mm", 0) / 1000};
    const char *method = cli_text(cli, "method", known ? "lossy" : "textbook");
    while (strcmp(method, methods[request->method]) != 0)
        if (request->method++ == BS_FITTED)
            return bs_fail(error, BS_USAGE, "--method: '%s' is not lossy, textbook or fit", method);
    if (request->method != BS_TEXTBOOK && !known)
        return bs_fail(error, BS_USAGE, "--method %s needs --radius-mm", method);
    bool fit = request->method == BS_FITTED, two = cli_has(cli, "second");
    if (two && (fit || !cli_has(cli, "spacing-mm")))
        return bs_fail(error, BS_USAGE, "--second needs --spacing-mm, and a method other than fit");
    return (fit || input_refuse(cli, for_fit, "a pair of readings", error)) &&
           (two ? input_refuse(cli, for_one, "two microphones at once", error)
                : input_refuse(cli, for_two, "one microphone; give --second", error));
}

static bool map_power(struct cli *cli, struct study *study, struct bs_error *error)
{
    if (!study_check_known(cli, study->core.name, error) || !bs_study_fit(&study->core, error))
        return false;
    struct power power;
    bool ok = power_start(&power, study, error) &&
              sheet_write(cli, "output", &power.places, error) &&
              study_draw(study, &power.map, "Power along the bore", error);
    if (ok) {
        study_report(study, cli->result);
        json_t *bands = sheet_json(&power.bands, 5);
        print_table(cli, bands, power.bands.names);
        cli_say(cli, "Each band was examined only from from_mm to to_mm. A leak there that takes "
                     "less than least_step_db is lost in the noise.");
        json_object_update_new(cli->result, json_pack("{ss so}", "method", "fit", "thirds", bands));
    }
    power_clear(&power);
    return ok;
}

static void report_place(struct cli *cli, const struct bs_point_intensity *probe,
                         const struct flux *flux, const char *mismatch)
{
    static const char *const keys[] = {
        "band_hz", "active_w_m2", "uncertainty_w_m2", "reactive_w_m2", "power_w", "usable", NULL};
    json_t *rows = sheet_json(&flux->bands, 5), *octaves = json_array(), *thirds = json_array();
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        json_array_append(bs_json_number(row, "bands_per_octave", 0) == 1 ? octaves : thirds, row);
        json_object_del(row, "bands_per_octave");
        json_object_set_new(row, "usable", json_boolean(bs_json_number(row, "usable", 0) != 0));
    }
    json_decref(rows);
    cli_say(cli, "%s method at %g mm, spacing %g mm", methods[probe->request.method],
            1000 * probe->depth_m, 1000 * probe->spacing_m);
    if (!isnan(flux->usable_low_hz))
        cli_say(cli, "single frequencies are usable from %.0f to %.0f Hz", flux->usable_low_hz,
                flux->usable_high_hz);
    print_table(cli, octaves, keys);
    json_object_update_new(
        cli->result,
        json_pack("{ss so so so ss? so so so so}", "method", methods[probe->request.method],
                  "position_mm", bs_json_rounded(1000 * probe->depth_m, 4), "spacing_mm",
                  bs_json_rounded(1000 * probe->spacing_m, 4), "radius_mm",
                  bs_json_rounded(probe->radius_m > 0 ? 1000 * probe->radius_m : NAN, 4),
                  "mismatch_correction", mismatch, "usable_low_hz",
                  bs_json_rounded(flux->usable_low_hz, 1), "usable_high_hz",
                  bs_json_rounded(flux->usable_high_hz, 1), "octaves", octaves, "thirds", thirds));
}

/* How the mismatch of two microphones was corrected; NULL for one microphone. */
static const char *review_match(struct study *study, const struct bs_point_intensity *probe)
{
    const char *name = cli_text(study->cli, "match", NULL);
    if (name && json_object_get(study->scan.details, "calibrations"))
        bs_warnings_add(&study->core.warnings,
                        "the scan is corrected by its calibration, so %s must be corrected too; "
                        "export it with --pascals",
                        name);
    if (name || probe->matched_by_scan || !probe->request.second_channel)
        return name ? "file" : probe->matched_by_scan ? "scan" : NULL;
    if (bs_pascals_has_matched(&study->scan, probe->request.second_channel))
        return "calibration";
    bs_warnings_add(&study->core.warnings,
                    "the microphones' mismatch is not corrected, and a tenth of a degree can "
                    "outweigh the intensity: give --match");
    return "none";
}

static bool present_place(struct cli *cli, struct study *study,
                          const struct bs_point_intensity *probe, struct bs_error *error)
{
    const char *mismatch = review_match(study, probe);
    double low_hz = cli_number(cli, "low-hz", 0), high_hz = (double)probe->bins * probe->step_hz;
    if (probe->bins < 2 || low_hz > high_hz - probe->step_hz)
        return bs_fail(error, BS_RANGE, "%s: the takes have no frequency from %g to %g Hz",
                       study->core.name, low_hz, cli_number(cli, "high-hz", high_hz));
    struct flux flux;
    flux_start(&flux, probe, low_hz, bs_json_number(study->scan.details, "origin_samples", 0));
    if (cli_is_calibrated(cli))
        flux.spectrum.footnote = FLUX_SIGNS;
    if (isnan(flux.usable_low_hz))
        bs_warnings_add(&study->core.warnings,
                        "the noise is too strong for any single frequency to be usable; try "
                        "--widest-mm or --method fit");
    char *subject = bs_format("Intensity at %g mm, %s method", 1000 * probe->depth_m,
                              methods[probe->request.method]);
    bool ok = sheet_write(cli, "output", &flux.bins, error) &&
              sheet_write(cli, "bands", &flux.bands, error) &&
              sheet_write(cli, "time", &flux.times, error) &&
              study_draw(study, &flux.spectrum, subject, error);
    if (ok) {
        study_report(study, cli->result);
        report_place(cli, probe, &flux, mismatch);
    }
    free(subject);
    flux_clear(&flux);
    return ok;
}

static bool measure_place(struct cli *cli, struct study *study, struct bs_point_request request,
                          struct bs_error *error)
{
    const char *name = cli_text(cli, "match", NULL);
    struct bs_sound match = {0};
    struct bs_take pair[2];
    bool ok = (!cli_has(cli, "second") ||
               study_find_channel(study, "second", &request.second_channel, error)) &&
              (!name || source_load_signal(cli, name, &match, NULL, error));
    size_t channel = match.channels == 2 ? 1 : request.second_channel;
    if (ok && name && (channel >= match.channels || match.rate_hz != study->core.takes.rate_hz))
        ok = bs_fail(error, BS_BAD_DATA, "%s: needs a channel for each microphone, at %d Hz", name,
                     study->core.takes.rate_hz);
    for (size_t i = 0; ok && name && i < 2; i++)
        pair[i] = (struct bs_take){.probe = bs_sound_channel(&match, i * channel),
                                   .frames = match.frames};
    request.match = name ? pair : NULL;
    struct bs_point_intensity probe = {0};
    ok = ok && bs_point_intensity_measure(&study->core, &request, &probe, error) &&
         present_place(cli, study, &probe, error);
    bs_point_intensity_clear(&probe);
    bs_sound_clear(&match);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct study study = {0};
    struct bs_point_request request = {0};
    bool ok = read_options(cli, &request, error) && picture_check(cli, error) &&
              study_load(cli, cli->operands[0], &study, error) &&
              (cli_has(cli, "map") ? map_power(cli, &study, error)
                                   : measure_place(cli, &study, request, error));
    if (ok)
        cli_note_uncalibrated(cli);
    study_clear(&study);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "intensity",
    .operands = "SCAN",
    .summary = "Gives the sound's intensity at one depth, or its power all along the bore.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, source_options},
    .run = run,
};
