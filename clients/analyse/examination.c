/* From the options to a request: all that the user knows of the instrument beforehand. */
#include "clients/analyse/examination.h"

#include "base/memory.h"
#include "base/number.h"
#include "clients/common/study.h"
#include "proto/json.h"

#include <dirent.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#define ZERO_CELSIUS_K 273.15

const struct cli_option examination_options[] = {
    {"entrance-radius-mm", CLI_NUMBER, "R", "the radius where the impedances were taken",
     .least = 0.3, .most = 200},
    {"start", CLI_TEXT, "BORE", "the known first part, such as a mouthpiece", .required = false},
    {"length-mm", CLI_NUMBER, "L", "the whole length, with no valve down", .least = 50,
     .most = 12000},
    {"scan", CLI_TEXT, "SCAN", "a scan of the bell, to be fitted with the impedances",
     .required = false},
    {"low-hz", CLI_NUMBER, "F", "the lowest frequency to fit (25)", .most = 1e6},
    {"high-hz", CLI_NUMBER, "F", "the highest frequency to fit (6000)", .least = 1, .most = 1e6},
    {"radiation", CLI_TEXT, "LOAD", "the far end: unflanged, flanged, open or closed",
     .required = false},
    INPUT_NETWORK_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_IMPEDANCE_OPTIONS,
    {0},
};

/* A scan's folder has sound files, and may have an index. */
static bool holds_impedances(const char *folder)
{
    DIR *entries = opendir(folder);
    bool tables = false, scan = false;
    for (const struct dirent *entry; entries && (entry = readdir(entries));) {
        const char *ending = strrchr(entry->d_name, '.') ? strrchr(entry->d_name, '.') : "";
        scan |= !strcasecmp(ending, ".wav") || !strcasecmp(entry->d_name, "index.csv") ||
                !strcmp(entry->d_name, "scan.json");
        tables |= !strcasecmp(ending, ".csv") || !strcasecmp(ending, ".txt") ||
                  !strcasecmp(ending, ".zma");
    }
    if (entries)
        closedir(entries);
    return tables && !scan;
}

bool examination_is_meant(const struct cli *cli)
{
    /* With this option a scan is meant, so a wrong name is reported as a scan's. */
    if (cli_has(cli, "known-position-mm") && !cli_has(cli, "scan"))
        return false;
    return !source_is_scan(cli->operands[0]) || holds_impedances(cli->operands[0]);
}

bool examination_refuse_options(const struct cli *cli, struct bs_error *error)
{
    /* A scan's report has resonances, and those of a flute are the minima. */
    bool takes_family = strcmp(cli->verb->name, "report") == 0;
    for (const struct cli_option *option = examination_options; option->name; option++)
        if (!(takes_family && strcmp(option->name, "family") == 0) &&
            !input_refuse(cli, (const char *const[]){option->name, NULL}, "a scan", error))
            return false;
    return cli->operand_count == 1 ||
           bs_fail(error, BS_USAGE,
                   "%s: unexpected after a scan; to fit a scan with impedances, give it as --scan",
                   cli->operands[1]);
}

static bool load_start(struct examination *examination, struct bs_error *error)
{
    struct bs_reconstruction_request *request = &examination->request;
    const char *path = cli_text(examination->cli, "start", NULL);
    if (!path)
        return true;
    if (request->entrance_radius_m > 0)
        return bs_fail(error, BS_USAGE, "give --start or --entrance-radius-mm, not both");
    if (!input_read_duct(examination->cli, path, &examination->start, error))
        return false;
    request->start = &examination->start;
    request->entrance_radius_m = examination->start.points->radius_m;
    if (request->rim_radius_m == 0 &&
        fabs(bs_bore_length_m(request->start) - request->length_m) < 1e-4)
        request->rim_radius_m = examination->start.points[examination->start.count - 1].radius_m;
    return true;
}

static bool scale_impedances(struct examination *examination, struct bs_error *error)
{
    const struct bs_reconstruction_request *request = &examination->request;
    for (struct measurement *each = examination->measurements;
         each < examination->measurements + request->impedance_count; each++) {
        if (each->impedance.normalised && request->entrance_radius_m == 0)
            return bs_fail(error, BS_USAGE,
                           "%s is normalised (Z/Zc), so the size of the bore is not known; give "
                           "--entrance-radius-mm or --start",
                           each->operand);
        if (each->impedance.normalised)
            bs_impedance_scale(&each->impedance,
                               bs_plane_impedance(&request->model.air, request->entrance_radius_m));
    }
    return true;
}

/* The radii as far as the first break, beyond which they may be off by a step. Most of their
 * uncertainty is one common scale, which the fit finds again. */
static bool load_bell(struct examination *examination, struct bs_error *error)
{
    static const char *const scan_options[] = {
        "known-position-mm", "radius-mm", "probe-diameter-mm", "fit-drift", "monitor", NULL};
    struct cli *cli = examination->cli;
    const char *operand = cli_text(cli, "scan", NULL);
    if (!operand)
        return input_refuse(cli, scan_options, "impedances without --scan", error);
    struct study study = {0};
    const struct bs_profile *profile = &study.core.profile;
    bool ok = study_check_known(cli, operand, error) && study_load(cli, operand, &study, error) &&
              bs_study_fit(&study.core, error);
    examination->request.rim_radius_m =
        fmax(examination->request.rim_radius_m, study.core.request.rim_radius_m);
    examination->request.bell = examination->bell =
        bs_alloc(profile->count, sizeof *examination->bell);
    for (size_t i = 0; ok && i + 1 < profile->count && !profile->stations[i].broken; i++)
        examination->bell[examination->request.bell_count++] = (struct bs_known_radius){
            bs_profile_middle_m(profile, i), profile->stations[i].radius_m,
            hypot(profile->stations[i].noise_m, profile->stations[i].uncertainty_m / 3)};
    for (; study.printed < study.core.warnings.count; study.printed++)
        bs_warnings_add(&examination->warnings, "%s: %s", operand,
                        study.core.warnings.texts[study.printed]);
    study_clear(&study);
    return ok;
}

bool examination_run(struct cli *cli, struct examination *examination, struct bs_error *error)
{
    struct bs_reconstruction_request *request = &examination->request;
    examination->cli = cli;
    request->entrance_radius_m = cli_number(cli, "entrance-radius-mm", 0) / 1000;
    request->rim_radius_m = cli_number(cli, "rim-radius-mm", 0) / 1000;
    request->length_m = cli_number(cli, "length-mm", 0) / 1000;
    if (!input_model(cli, &request->model, error))
        return false;
    if (request->model.spherical || request->model.load == BS_ANECHOIC)
        return bs_fail(
            error, BS_USAGE,
            "to fit a bore, --waves must be curved or plane, and --radiation must not be anechoic");
    if (!load_start(examination, error) || !examination_load_fingerings(examination, error))
        return false;
    /* Stored impedances bring their own air. The speed goes as the root of the temperature. */
    examination->celsius = cli_number(cli, "celsius", 20);
    double speed_m_s =
        bs_air_at(examination->celsius, cli_number(cli, "humidity-percent", 0)).speed_m_s;
    examination->celsius = bs_round((examination->celsius + ZERO_CELSIUS_K) *
                                            pow(request->model.air.speed_m_s / speed_m_s, 2) -
                                        ZERO_CELSIUS_K,
                                    1);
    if (!scale_impedances(examination, error) || !load_bell(examination, error))
        return false;
    bool ok = bs_reconstruct(request, &examination->found, &examination->warnings, error);
    if (examination->found.residual > 0)
        json_object_set_new(cli->result, "residual_percent",
                            bs_json_rounded(100 * examination->found.residual, 2));
    json_object_set_new(cli->result, "converged", json_boolean(ok));
    return ok;
}

void examination_clear(struct examination *examination)
{
    for (size_t i = 0; i < BS_COUNT(examination->measurements); i++) {
        free(examination->measurements[i].operand);
        free(examination->measurements[i].fingering);
        bs_impedance_clear(&examination->measurements[i].impedance);
    }
    bs_instrument_clear(&examination->tables);
    bs_bore_clear(&examination->start);
    free(examination->bell);
    bs_reconstruction_clear(&examination->found);
    bs_warnings_log(&examination->warnings);
}
