#include "clients/common/study.h"

#include "analysis/flare.h"
#include "analysis/holes.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/item.h"
#include "clients/common/kept_fits.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

#define SEPARATOR "  \u00b7  "

/* An option overrides the scan, which overrides the default. */
static bool read_condition(const struct study *study, const char *option, const char *key,
                           double least, double most, double *value, struct bs_error *error)
{
    const json_t *stated = json_object_get(study->scan.details, key);
    if (cli_has(study->cli, option) || !stated || json_is_null(stated)) {
        *value = cli_number(study->cli, option, *value);
        return true;
    }
    *value = json_number_value(stated);
    return (json_is_number(stated) && *value >= least && *value <= most) ||
           bs_fail(error, BS_BAD_DATA, "%s: its %s is not a number from %g to %g; give --%s",
                   study->core.name, key, least, most, option);
}

static bool gives_radius(const struct cli *cli)
{
    return cli_has(cli, "radius-mm") || cli_has(cli, "rim-radius-mm");
}

static bool holds_radius(const json_t *details)
{
    return bs_json_number(details, "known_diameter_mm", 0) != 0 ||
           bs_json_number(details, "rim_diameter_mm", 0) != 0;
}

/* Any radius among the options sets aside all that the scan holds. */
static bool read_known(struct study *study, struct bs_error *error)
{
    const struct cli *cli = study->cli;
    const json_t *held = gives_radius(cli) ? NULL : study->scan.details;
    double rim_mm =
        cli_number(cli, "rim-radius-mm", bs_json_number(held, "rim_diameter_mm", 0) / 2);
    double radius_mm =
        cli_number(cli, "radius-mm", bs_json_number(held, "known_diameter_mm", 0) / 2);
    /* `intensity` is given the radius at the position that it measures. */
    double depth_mm = cli_number(cli, "known-position-mm", cli_number(cli, "position-mm", NAN));
    if (holds_radius(held))
        depth_mm = bs_json_number(held, "known_position_mm", NAN);
    struct bs_profile_request *request = &study->core.request;
    bool by_rim = rim_mm > 0 && radius_mm == 0;
    request->rim_radius_m = rim_mm / 1000;
    request->depth_m = by_rim ? 0 : depth_mm / 1000;
    request->radius_m = (by_rim ? rim_mm : radius_mm) / 1000;
    return !holds_radius(held) ||
           (request->radius_m >= 0.0002 && request->radius_m <= 1 && rim_mm >= 0 &&
            rim_mm <= 1000 && !isnan(request->depth_m)) ||
           bs_fail(error, BS_BAD_DATA,
                   "%s: a diameter that is stored with it must be from 0.4 to 2000 mm, and "
                   "known_diameter_mm needs known_position_mm",
                   study->core.name);
}

static bool read_conditions(struct study *study, struct bs_error *error)
{
    struct bs_profile_request *request = &study->core.request;
    double diameter_mm = 0;
    request->celsius = NAN;
    if (!read_condition(study, "celsius", "celsius", BS_AIR_LEAST_CELSIUS, BS_AIR_MOST_CELSIUS,
                        &request->celsius, error) ||
        !read_condition(study, "humidity-percent", "humidity_percent", 0, 100,
                        &request->humidity_percent, error) ||
        !read_condition(study, "probe-diameter-mm", "probe_diameter_mm", 0, 50, &diameter_mm,
                        error))
        return false;
    request->fit_drift = cli_has(study->cli, "fit-drift");
    request->rod_radius_m = diameter_mm / 2000;
    if (!read_known(study, error))
        return false;
    /* Spherical waves can be meant only for a model beside the scan, which then has plane ones. */
    const char *waves = cli_text(study->cli, "waves", "curved");
    request->curved = strcmp(waves, "curved") == 0;
    if (!request->curved && strcmp(waves, "plane") != 0 && strcmp(waves, "spherical") != 0)
        return bs_fail(error, BS_USAGE, "--waves: '%s' is not curved or plane", waves);
    return true;
}

bool study_find_channel(const struct study *study, const char *option, size_t *channel,
                        struct bs_error *error)
{
    const char *word = cli_text(study->cli, option, "");
    const json_t *names = json_object_get(study->scan.details, "microphones");
    size_t channels = study->core.channels;
    double number = 0;
    bs_parse_number(word, &number);
    for (*channel = 1; *channel < channels; ++*channel) {
        const char *name = json_string_value(json_array_get(names, *channel));
        if (number == (double)(*channel + 1) || (name && !strcmp(name, word)))
            return true;
    }
    return bs_fail(error, BS_USAGE, "--%s: '%s' is none of the %zu channels after the probe in %s",
                   option, word, channels - 1, study->core.name);
}

bool study_holds_radius(const struct cli *cli, const char *operand)
{
    struct item item;
    struct bs_error reported_on_loading;
    if (gives_radius(cli) || !item_parse(operand, &item, &reported_on_loading))
        return false;
    char *path = bs_format("%s/scan.json", operand);
    struct bs_client *client =
        item.kind == ITEM_SCAN ? bs_client_new(cli_text(cli, "server", NULL), &reported_on_loading)
                               : NULL;
    json_t *details = client ? bs_client_call(client, "show", item_key(&item), &reported_on_loading)
                             : json_load_file(path, 0, NULL);
    /* If the daemon cannot show the scan, the cause is more use than a call for a radius. */
    bool holds = holds_radius(details) || (item.kind == ITEM_SCAN && !details);
    json_decref(details);
    bs_client_free(client);
    free(path);
    return holds;
}

bool study_check_known(const struct cli *cli, const char *operand, struct bs_error *error)
{
    bool placed = cli_has(cli, "known-position-mm") || cli_has(cli, "position-mm");
    return (cli_has(cli, "radius-mm") ? placed : cli_has(cli, "rim-radius-mm")) ||
           study_holds_radius(cli, operand) ||
           bs_fail(error, BS_USAGE,
                   "%s is read as a scan, which needs one known radius: give --rim-diameter-mm or "
                   "--rim-radius-mm, or else --%s and --radius-mm; borescan relabel stores it with "
                   "the scan",
                   operand,
                   strcmp(cli->verb->name, "intensity") == 0 ? "position-mm" : "known-position-mm");
}

/* What was known of the takes when they were measured. */
static void read_take_notes(struct study *study)
{
    const json_t *details = study->scan.details, *settings = json_object_get(details, "settings");
    const json_t *warnings = json_object_get(details, "warnings"),
                 *notes = json_object_get(details, "takes");
    struct bs_takes *takes = &study->core.takes;
    for (size_t i = 0; i < json_array_size(warnings); i++)
        bs_warnings_add(&study->core.warnings, "%s",
                        json_string_value(json_array_get(warnings, i)));
    for (size_t i = 0; i < json_array_size(notes); i++) {
        const json_t *note = json_array_get(notes, i);
        double depth_m = bs_json_number(note, "position_mm", NAN) / 1000;
        size_t index = bs_take_from(takes, depth_m);
        if (index < takes->count && fabs(takes->takes[index].depth_m - depth_m) < BS_SAME_DEPTH_M &&
            json_object_get(note, "usable_low_hz"))
            takes->takes[index].usable =
                (struct bs_usable_band){bs_json_number(note, "usable_low_hz", INFINITY),
                                        bs_json_number(note, "usable_high_hz", 0)};
    }
    /* A maximum-length sequence has no band. */
    if (strcmp(bs_json_text(settings, "method", ""), "sweep") == 0)
        study->core.excited = (struct bs_usable_band){bs_json_number(settings, "low_hz", 0),
                                                      bs_json_number(settings, "high_hz", 0)};
}

static bool load(struct study *study, struct bs_error *error)
{
    struct cli *cli = study->cli;
    if (!source_load_scan(cli, study->core.name, &study->scan, error) ||
        !read_conditions(study, error))
        return false;
    const struct bs_scan_point *points = study->scan.points;
    size_t count = study->scan.point_count;
    struct bs_take *takes = bs_alloc(count, sizeof *takes);
    for (size_t i = 0; i < count; i++)
        takes[i] = (struct bs_take){.depth_m = points[i].position_mm / 1000,
                                    .probe = points[i].ir.samples,
                                    .frames = points[i].ir.frames};
    study->core.takes = (struct bs_takes){takes, count, points->ir.rate_hz, 0};
    study->core.fit = kept_fit;
    study->core.channels = points->ir.channels;
    read_take_notes(study);
    const char *word = cli_text(cli, "monitor", NULL);
    study->core.fixed_mic_channel = word ? 0 : BS_FIND_FIXED_MIC;
    return (!word || !strcmp(word, "none") ||
            study_find_channel(study, "monitor", &study->core.fixed_mic_channel, error)) &&
           bs_study_start(&study->core, error);
}

bool study_load(struct cli *cli, const char *operand, struct study *study, struct bs_error *error)
{
    *study = (struct study){.cli = cli, .core.name = operand};
    return load(study, error);
}

bool study_load_unrepaired(struct cli *cli, const char *operand, struct study *study,
                           struct bs_error *error)
{
    *study = (struct study){.cli = cli, .core = {.name = operand, .keeps_jumps = true}};
    return load(study, error);
}

bool study_impedance(struct study *study, double depth_m, struct bs_scan_impedance *found,
                     struct bs_error *error)
{
    const struct cli *cli = study->cli;
    if (cli_has(cli, "look-from-mm") &&
        !bs_study_check_depth(&study->core, cli_spelling(cli, "look-from-mm"), depth_m, error))
        return false;
    return (study->core.profile.count || (study_check_known(cli, study->core.name, error) &&
                                          bs_study_fit(&study->core, error))) &&
           bs_scan_impedance_find(&study->core, depth_m, cli_number(cli, "low-hz", 20),
                                  cli_number(cli, "high-hz", 5000), cli_number(cli, "step-hz", 1),
                                  found, error);
}

double study_look_m(const struct study *study)
{
    const struct bs_takes *takes = &study->core.takes;
    return cli_has(study->cli, "look-from-mm") ? cli_number(study->cli, "look-from-mm", 0) / 1000
                                               : takes->takes[takes->count - 1].depth_m;
}

static void print_new_warnings(struct study *study)
{
    for (; study->printed < study->core.warnings.count; study->printed++)
        bs_warn("%s: %s", study->core.name, study->core.warnings.texts[study->printed]);
}

void study_clear(struct study *study)
{
    print_new_warnings(study);
    bs_scan_clear(&study->scan);
    bs_study_clear(&study->core);
}

static json_t *describe_fixed_mic(const struct study *study)
{
    if (!study->core.fixed_mic_channel)
        return json_null();
    json_t *names = json_object_get(study->scan.details, "microphones");
    return json_pack("{sI sO? so}", "channel", (json_int_t)study->core.fixed_mic_channel + 1,
                     "name", json_array_get(names, study->core.fixed_mic_channel), "gain_range_db",
                     bs_json_rounded(study->core.fixed_mic.gain_range_db, 3));
}

static void report_flare(const struct study *study, json_t *result)
{
    const struct bs_profile *profile = &study->core.profile;
    double to_mm = 1000 * profile->stations[profile->flare->count - 1].depth_m;
    json_object_update_new(
        result, json_pack("{so so}", "curved_to_mm", bs_json_rounded(to_mm, 3), "rim_radius_mm",
                          bs_json_rounded(1000 * profile->flare->rim_radius_m, 3)));
    cli_say(study->cli, "curved waves from the rim, of radius %.1f mm, to %g mm",
            1000 * profile->flare->rim_radius_m, to_mm);
}

static void add_in_order(json_t *depths_mm, double depth_mm)
{
    size_t place = 0;
    while (place < json_array_size(depths_mm) &&
           json_number_value(json_array_get(depths_mm, place)) < depth_mm)
        place++;
    json_array_insert_new(depths_mm, place, bs_json_rounded(depth_mm, 3));
}

/* An open hole counts as a break too, since it may be a leak. */
static json_t *report_holes(const struct study *study, json_t *breaks)
{
    size_t count;
    struct bs_found_hole *holes = bs_holes_list(&study->core.profile, &count);
    json_t *list = json_array();
    for (const struct bs_found_hole *hole = holes; hole < holes + count; hole++) {
        double depth_mm = bs_round(1000 * hole->depth_m, 1);
        json_array_append_new(list, json_pack("{sf sb so so}", "position_mm", depth_mm, "open",
                                              hole->open, "mass_kg_m4",
                                              bs_json_rounded(hole->mass_kg_m4, 1), "volume_mm3",
                                              bs_json_rounded(1e9 * hole->volume_m3, 1)));
        if (hole->open) {
            add_in_order(breaks, depth_mm);
            cli_say(study->cli, "open hole or leak at %.1f mm, with an acoustic mass of %.0f kg/m4",
                    depth_mm, hole->mass_kg_m4);
        } else {
            cli_say(study->cli, "closed hole or cavity at %.1f mm, of %.0f mm3", depth_mm,
                    1e9 * hole->volume_m3);
        }
    }
    free(holes);
    return list;
}

static void report_fit(const struct study *study, json_t *result)
{
    const struct bs_profile *profile = &study->core.profile;
    json_t *breaks = json_array();
    for (size_t i = 0; i + 1 < profile->count; i++)
        if (profile->stations[i].broken)
            add_in_order(breaks, 1000 * bs_profile_middle_m(profile, i));
    json_object_set_new(result, "holes", report_holes(study, breaks));
    json_object_set_new(result, "breaks_mm", breaks);
    json_object_set_new(result, "waves", json_string(profile->flare ? "curved" : "plane"));
    if (profile->flare)
        report_flare(study, result);
    json_object_update_new(
        result,
        json_pack("{so so so so so so so}", "celsius", bs_json_rounded(profile->celsius, 2),
                  "celsius_uncertainty", bs_json_rounded(profile->celsius_uncertainty, 2),
                  "wall_loss_ratio", bs_json_rounded(profile->loss, 3), "position_scatter_mm",
                  bs_json_rounded(1000 * profile->offset_rms_m, 3), "gain_scatter_db",
                  bs_json_rounded(BS_DB_PER_NEPER * profile->gain_rms, 3), "gain_drift_db",
                  bs_json_rounded(BS_DB_PER_NEPER * profile->drift, 3), "misfit_percent",
                  bs_json_rounded(100 * bs_profile_median(profile, bs_profile_misfit), 3)));
    cli_say(study->cli, "air at %.2f +- %.2f C by the sound's speed; wall losses %.2f times theory",
            profile->celsius, profile->celsius_uncertainty, profile->loss);
}

void study_report(struct study *study, json_t *result)
{
    const struct bs_takes *takes = &study->core.takes;
    double from_mm = 1000 * takes->takes[0].depth_m;
    double to_mm = 1000 * takes->takes[takes->count - 1].depth_m;
    json_t *left_out = json_array(), *warnings = json_array();
    for (size_t i = 0; i < study->core.left_out_count; i++)
        json_array_append_new(left_out, bs_json_rounded(1000 * study->core.left_out_m[i], 3));
    for (size_t i = 0; i < study->core.warnings.count; i++)
        json_array_append_new(warnings, bs_json_string(study->core.warnings.texts[i]));
    print_new_warnings(study);
    json_object_update_new(
        result,
        json_pack("{sI so so so sf so sf so so so}", "positions", (json_int_t)takes->count,
                  "from_mm", bs_json_rounded(from_mm, 3), "to_mm", bs_json_rounded(to_mm, 3),
                  "left_out_mm", left_out, "celsius", study->core.request.celsius, "stated_celsius",
                  bs_json_rounded(study->core.stated_celsius, 2), "humidity_percent",
                  study->core.request.humidity_percent, "probe_diameter_mm",
                  bs_json_rounded(2000 * study->core.request.rod_radius_m, 3), "monitor",
                  describe_fixed_mic(study), "warnings", warnings));
    cli_say(study->cli, "%s: %zu position%s from %g to %g mm", study->core.name, takes->count,
            takes->count == 1 ? "" : "s", from_mm, to_mm);
    if (study->core.fixed_mic_channel)
        cli_say(study->cli, "corrected by the monitor on channel %zu, whose level moved by %.2f dB",
                study->core.fixed_mic_channel + 1, study->core.fixed_mic.gain_range_db);
    if (study->core.profile.count)
        report_fit(study, result);
}

const char *study_title(const struct study *study)
{
    const char *name = bs_json_text(study->scan.details, "name", "");
    return *name ? name : study->core.name;
}

char *study_subtitle(const struct study *study, const char *subject)
{
    const char *instrument = bs_json_text(study->scan.details, "instrument", "");
    bool fitted = study->core.profile.count > 0;
    char rod[64] = "";
    if (fitted && study->core.request.rod_radius_m > 0)
        snprintf(rod, sizeof rod, SEPARATOR "corrected for a %g mm rod",
                 2000 * study->core.request.rod_radius_m);
    size_t warnings = study->core.warnings.count;
    char caution[64] = "";
    if (warnings)
        snprintf(caution, sizeof caution, SEPARATOR "%zu warning%s", warnings,
                 warnings == 1 ? "" : "s");
    return bs_format("%s%s%s%s%zu positions" SEPARATOR "%.1f \u00b0C%s%s%s", subject,
                     *subject ? SEPARATOR : "", instrument, *instrument ? SEPARATOR : "",
                     study->core.takes.count,
                     fitted ? study->core.profile.celsius : study->core.request.celsius,
                     fitted ? " by the sound's speed" : "", rod, caution);
}

bool study_draw(const struct study *study, struct bs_figure *figure, const char *subject,
                struct bs_error *error)
{
    char *subtitle = study_subtitle(study, subject);
    figure->title = study_title(study);
    figure->subtitle = subtitle;
    bool ok = picture_write(study->cli, figure, error);
    free(subtitle);
    return ok;
}
