/* A bore, an impedance or a scan, with the part that was not measured put before it. */
#include "base/log.h"
#include "base/memory.h"
#include "clients/common/study.h"
#include "clients/common/workshop.h"
#include "clients/design/blow.h"
#include "proto/json.h"

#include <math.h>

#define USUAL_CUP_MM 8.4
#define MOST_MISFIT 0.1
#define CUP_M 0.01        /* a part this short ends where the wall is too steep to compare */
#define MOST_STEP 1.3     /* a ratio of radii, at the joint */
#define HIGHEST_SHARE 2.4 /* of the lips' frequency: no higher pitch is in their reach */

static void check_joint(const struct cli *cli, const struct bs_bore *part, double radius_m)
{
    double end_m = part->points[part->count - 1].radius_m;
    if (bs_bore_length_m(part) > CUP_M && fabs(log(end_m / radius_m)) > log(MOST_STEP))
        bs_warn("%s ends with a radius of %.2f mm where the rest begins with %.2f mm: is it the "
                "right part?",
                cli_text(cli, "mouthpiece-bore", cli_text(cli, "bore", "")), 1000 * end_m,
                1000 * radius_m);
}

/* Takes over the impedance. */
static bool complete(struct blow_job *job, const struct bs_bore *part,
                     struct bs_impedance *impedance, struct bs_error *error)
{
    if (part->count) {
        size_t kept = 0;
        for (size_t i = 0; i < impedance->count; i++) {
            double hz = impedance->frequencies_hz[i];
            impedance->frequencies_hz[kept] = hz;
            impedance->values[kept] = impedance->values[i];
            kept += hz >= BS_MODEL_LEAST_HZ && hz <= BS_MODEL_MOST_HZ;
        }
        impedance->count = kept;
        bs_model_impedance_into(&job->model, part, impedance->values, impedance);
        json_object_set_new(job->cli->result, "modelled_mm",
                            bs_json_rounded(1000 * bs_bore_length_m(part), 3));
    }
    job->resonator = bs_resonator_new(impedance, &job->model.air, error);
    if (!job->resonator) {
        bs_error_prefix(error, "%s", job->cli->operands[0]);
        return false;
    }
    double misfit = bs_reflection_function_of(job->resonator)->misfit;
    if (misfit > MOST_MISFIT)
        bs_warn("%s differs by %.0f %% from any passive, causal impedance, so stability and "
                "--time-domain may be wrong; it may be noisy, have too few frequencies, or be "
                "written for exp(-jwt)",
                job->cli->operands[0], 100 * misfit);
    return true;
}

/* What --bore has deeper than a depth. */
static bool cut_unreached(const struct cli *cli, double depth_m, struct bs_bore *part,
                          struct bs_error *error)
{
    const char *path = cli_text(cli, "bore", "");
    struct bs_bore whole;
    if (!workshop_load(cli, path, &whole, error))
        return false;
    double length_m = bs_bore_length_m(&whole);
    bool ok = length_m > depth_m - 1e-4 ||
              bs_fail(error, BS_RANGE,
                      "--bore: %s is %g mm long, but the scan is %g mm deep; if the file holds "
                      "only the first part, give it as --mouthpiece-bore",
                      path, 1000 * length_m, 1000 * depth_m);
    if (length_m > depth_m + 1e-4)
        *part = bs_bore_before(&whole, length_m - depth_m);
    bs_bore_clear(&whole);
    return ok;
}

static bool complete_scan(struct blow_job *job, struct study *study, struct bs_bore *part,
                          struct bs_error *error)
{
    struct cli *cli = job->cli;
    double depth_m = study_look_m(study);
    struct bs_scan_impedance found = {0};
    bool ok = (!cli_has(cli, "bore") || cut_unreached(cli, depth_m, part, error)) &&
              study_impedance(study, depth_m, &found, error);
    if (ok) {
        json_t *facts = json_pack("{so}", "at_mm", bs_json_rounded(1000 * depth_m, 3));
        study_report(study, facts);
        json_object_set_new(cli->result, "scan", facts);
        job->model.air = study->core.profile.air;
        if (part->count)
            check_joint(cli, part, bs_profile_radius_m(&study->core.profile, depth_m));
        else if (!cli_has(cli, "bore"))
            bs_warn("the lips are put %g mm in from the bell; --mouthpiece-bore or --bore adds "
                    "what the "
                    "probe did not reach",
                    1000 * depth_m);
        ok = complete(job, part, &found.impedance, error);
    }
    bs_scan_impedance_clear(&found);
    return ok;
}

static bool load_scan(struct blow_job *job, struct bs_bore *part, struct bs_error *error)
{
    static const char *const unused[] = {"radiation", "columns", "scale", "holes",
                                         "chart",     "fingers", NULL};
    struct study study = {0};
    json_object_set_new(job->cli->result, "source", json_string("scan"));
    bool ok = input_refuse(job->cli, unused, "a scan", error) &&
              study_load(job->cli, job->cli->operands[0], &study, error) &&
              complete_scan(job, &study, part, error);
    study_clear(&study);
    return ok;
}

static bool take_impedance(struct blow_job *job, const struct bs_bore *part,
                           struct bs_impedance *impedance, struct bs_error *error)
{
    const struct cli *cli = job->cli;
    json_object_set_new(cli->result, "source", json_string("impedance"));
    if (!input_refuse(cli, (const char *const[]){"radiation", "holes", "chart", NULL},
                      "an impedance file", error) ||
        !input_trim(cli, cli->operands[0], impedance, error))
        return false;
    if (!impedance->normalised)
        return input_refuse(cli, (const char *const[]){"radius-mm", NULL},
                            "an impedance in Pa s/m3", error) &&
               complete(job, part, impedance, error);
    double guess_mm = part->count ? 1000 * part->points[part->count - 1].radius_m : USUAL_CUP_MM;
    double radius_mm = cli_number(cli, "radius-mm", guess_mm);
    if (!cli_has(cli, "radius-mm"))
        bs_warn("%s is normalised (Z/Zc), and its entrance's radius is taken as %g mm; give the "
                "true radius as --radius-mm",
                cli->operands[0], radius_mm);
    json_object_set_new(cli->result, "radius_mm", json_real(radius_mm));
    bs_impedance_scale(impedance, bs_plane_impedance(&job->model.air, radius_mm / 1000));
    return complete(job, part, impedance, error);
}

static bool take_bore(struct blow_job *job, const struct bs_bore *part, const struct bs_bore *bore,
                      struct bs_error *error)
{
    static const char *const unused[] = {"radius-mm", "columns", "scale",
                                         "low-hz",    "high-hz", NULL};
    json_object_set_new(job->cli->result, "source", json_string("bore"));
    if (part->count)
        check_joint(job->cli, part, bore->points[0].radius_m);
    double start_m = bore->points[0].x_m;
    job->bore = part->count ? bs_bore_spliced(bore, (struct bs_stretch){start_m, start_m}, part)
                            : bs_bore_beyond(bore, -INFINITY);
    return input_refuse(job->cli, unused, "a bore", error) && bs_bore_check(&job->bore, error);
}

static bool load_file(struct blow_job *job, const struct bs_bore *part, struct bs_error *error)
{
    static const char *const for_scans[] = {
        "known-position-mm", "look-from-mm", "bore", "probe-diameter-mm",
        "fit-drift",         "monitor",      NULL};
    struct bs_instrument file = {0};
    bool ok = input_refuse(job->cli, for_scans, "a file", error) &&
              input_read(job->cli, job->cli->operands[0], &file, error) &&
              input_check_lips(job->cli->operands[0], &file, error) &&
              (file.bore.count ? take_bore(job, part, &file.bore, error)
                               : take_impedance(job, part, &file.impedance, error));
    if (ok && file.bore.count) {
        job->branches = bs_branches_copy(&file.branches);
        job->model.branches = &job->branches;
        input_report_network(job->cli, &file);
    }
    bs_instrument_clear(&file);
    return ok;
}

bool blow_job_load_instrument(struct blow_job *job, struct bs_error *error)
{
    const struct cli *cli = job->cli;
    const char *mouthpiece = cli_text(cli, "mouthpiece-bore", NULL);
    if (mouthpiece && cli_has(cli, "bore"))
        return bs_fail(error, BS_USAGE, "give --mouthpiece-bore or --bore, not both");
    struct bs_bore part = {0};
    bool ok = input_model(cli, &job->model, error) &&
              (!mouthpiece || workshop_load(cli, mouthpiece, &part, error)) &&
              (source_is_scan(cli->operands[0]) ? load_scan(job, &part, error)
                                                : load_file(job, &part, error));
    bs_bore_clear(&part);
    return ok;
}

void blow_job_reach(struct blow_job *job, double lip_hz, size_t harmonics)
{
    double high_hz =
        fmin(HIGHEST_SHARE * lip_hz * (double)(harmonics ? harmonics : BS_USUAL_HARMONICS),
             BS_MODEL_MOST_HZ);
    if (!job->bore.count || (job->resonator && job->resonator->high_hz >= high_hz))
        return;
    bs_resonator_free(job->resonator);
    job->resonator = bs_resonator_of_bore(&job->model, &job->bore, high_hz);
}
