/* The reconstruction of one air column: whether its data can be fitted, and whether the fit can be
 * believed. */
#include "analysis/reconstruction/fit.h"

#include "base/memory.h"

#include <math.h>

#define HIGHEST_HZ 6000.0
/* The knots of a long bore resolve no more than this many wavelengths along it. */
#define MOST_WAVELENGTHS 36.0
#define LEAST_RESONANCES 2.5
#define LEAST_POINTS_PER_RESONANCE 5.0
#define MOST_ACTIVE_SHARE 0.15
#define ACTIVE_RADIANS 1.8
/* The sound's round trip is a little longer than the bore. */
#define ECHO_LENGTH_SHARE 0.985
#define LEAST_FITTED_M 0.02
#define MOST_RESIDUAL 0.08
#define BENT_RESIDUAL 0.02
#define DOUBTFUL_RESIDUAL 0.025
#define LEAST_NOTABLE_RESIDUAL 0.002
#define BEYOND_NOISE 1.4

/* Of the frequencies between these two, the share whose phase is within those limits. */
static double share_with_phase(const struct bs_impedance *impedance, double low_hz, double high_hz,
                               double least, double most, double *count)
{
    double within = 0;
    *count = 0;
    for (size_t i = 0; i < impedance->count; i++)
        if (impedance->frequencies_hz[i] >= low_hz && impedance->frequencies_hz[i] <= high_hz) {
            within += carg(impedance->values[i]) >= least && carg(impedance->values[i]) <= most;
            ++*count;
        }
    return within / fmax(*count, 1);
}

static bool check_impedance(struct fit *fit, const struct bs_measured_fingering *each,
                            struct bs_error *error)
{
    const struct bs_impedance *impedance = each->impedance;
    double low_hz = impedance->frequencies_hz[impedance->count - 1], count = 0;
    for (size_t i = impedance->count; i-- > 0 && impedance->frequencies_hz[i] >= LEAST_HZ;) {
        low_hz = impedance->frequencies_hz[i];
        if (low_hz <= HIGHEST_HZ &&
            !(cabs(impedance->values[i]) > 1e-6 && cabs(impedance->values[i]) < 1e15))
            return bs_fail(error, BS_BAD_DATA,
                           "%s: its magnitude is %g at %g Hz, which is impossible for a bore; "
                           "check --low-hz, --high-hz and --scale",
                           each->name, cabs(impedance->values[i]), low_hz);
    }
    double high_hz = fmin(impedance->frequencies_hz[impedance->count - 1], HIGHEST_HZ);
    double spacing_hz = impedance->count > 8 && low_hz < high_hz
                            ? bs_fit_resonance_spacing_hz(impedance, fit->after_s)
                            : 0;
    if (spacing_hz == 0 || high_hz - low_hz < LEAST_RESONANCES * spacing_hz)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: a bore needs three resonances or more under %g Hz, and this has fewer "
                       "from %g to %g Hz",
                       each->name, HIGHEST_HZ, low_hz,
                       impedance->frequencies_hz[impedance->count - 1]);
    /* The lowest resonances are where the fit starts, so they must be sound. */
    double first_hz = fmin(low_hz + 10 * spacing_hz, high_hz);
    double active = 1 - share_with_phase(impedance, low_hz + spacing_hz / 2, first_hz,
                                         -ACTIVE_RADIANS, ACTIVE_RADIANS, &count);
    if (count * spacing_hz < LEAST_POINTS_PER_RESONANCE * (first_hz - low_hz - spacing_hz / 2))
        return bs_fail(error, BS_BAD_DATA,
                       "%s: its frequencies are too far apart for its resonances; it needs steps "
                       "of %.0f Hz or less",
                       each->name, floor(spacing_hz / LEAST_POINTS_PER_RESONANCE));
    if (active > MOST_ACTIVE_SHARE)
        return bs_fail(
            error, BS_BAD_DATA,
            "%s: its real part is negative at %.0f %% of the frequencies under %.0f Hz, so it is "
            "not the impedance of a bore; check the sensor's phase, and --columns",
            each->name, 100 * active, first_hz);
    fit->spacing_hz = fmin(fit->spacing_hz, spacing_hz);
    fit->low_hz = fmax(fit->low_hz, low_hz);
    fit->last_hz = fmin(fit->last_hz, high_hz);
    /* Above its resonances, a cup is a spring. */
    fit->cup = !fit->request->start &&
               share_with_phase(impedance, high_hz / 2, high_hz, -M_PI, -0.3, &count) > 0.8;
    return true;
}

/* A start that reaches the rim leaves its last part to the fit, which needs some knots. */
static bool take_start(struct fit *fit, double length_m, struct bs_error *error)
{
    const struct bs_bore *start = fit->request->start;
    double start_m = bs_bore_length_m(start), end_m = fmin(start_m, length_m - LEAST_FITTED_M);
    if (fit->request->length_m > 0 ? start_m > length_m + 1e-4 || end_m <= 0
                                   : start_m > 0.85 * length_m)
        return bs_fail(
            error, BS_RANGE, "--start is %.0f mm long, and the whole instrument %s %.0f mm; %s",
            1000 * start_m, fit->request->length_m > 0 ? "only" : "seems to be only",
            1000 * length_m,
            fit->request->length_m > 0 ? "check its unit"
                                       : "if it is the whole bore, give --length-mm too");
    for (const struct bs_bore_point *each = start->points;
         each < start->points + start->count && each->x_m - start->points->x_m < end_m; each++)
        bs_bore_add(&fit->known_start, each->x_m - start->points->x_m, each->radius_m);
    bs_bore_add(&fit->known_start, end_m,
                bs_bore_radius_m(start, start->points->x_m + end_m - 1e-9));
    fit->start = bs_fit_coarse_start(&fit->known_start);
    fit->start_m = end_m;
    return fit->start.count <= MOST_START_POINTS ||
           bs_fail(error, BS_RANGE,
                   "--start is too long or too jagged: it makes %zu cones, and the limit is %d",
                   fit->start.count / 2, MOST_START_POINTS / 2);
}

static bool prepare(struct fit *fit, double *length_m, struct bs_error *error)
{
    const struct bs_reconstruction_request *request = fit->request;
    for (size_t i = 0; i < request->impedance_count; i++)
        if (!check_impedance(fit, &request->impedances[i], error))
            return false;
    if (fit->last_hz - fit->low_hz < LEAST_RESONANCES * fit->spacing_hz)
        return bs_fail(error, BS_BAD_DATA,
                       "the impedances share too narrow a band; measure all of them over the same "
                       "frequencies");
    double last_hole_m = request->hole_count ? request->holes[request->hole_count - 1].x_m : 0;
    *length_m = request->length_m > 0
                    ? request->length_m
                    : ECHO_LENGTH_SHARE * request->model.air.speed_m_s / (2 * fit->spacing_hz);
    if (request->hole_count && request->length_m == 0)
        return bs_fail(error, BS_USAGE,
                       "open holes hide the far end, so a fit of holes needs --length-mm");
    if (last_hole_m >= *length_m)
        return bs_fail(error, BS_RANGE, "--holes has a hole at %.0f mm, which is past --length-mm",
                       1000 * last_hole_m);
    fit->spacing_hz =
        fmin(fit->spacing_hz,
             request->hole_count ? request->model.air.speed_m_s / (2 * *length_m) : INFINITY);
    fit->last_hz =
        fmin(fit->last_hz, fmax(MOST_WAVELENGTHS * request->model.air.speed_m_s / *length_m,
                                fit->low_hz + LEAST_RESONANCES * fit->spacing_hz));
    fit->first_leak = FIRST_SIDE + SIDE_TERMS * request->hole_count;
    fit->first_knot = fit->first_leak + (size_t)SIDE_TERMS * MOST_LEAKS;
    return !request->start || take_start(fit, *length_m, error);
}

static bool explain_failure(const struct fit *fit, double residual, struct bs_error *error)
{
    const struct bs_reconstruction_request *request = fit->request;
    double echo_m = ECHO_LENGTH_SHARE * request->model.air.speed_m_s / (2 * fit->spacing_hz);
    bool other_length = request->length_m > 0 && fabs(request->length_m / echo_m - 1) > 0.05;
    char *advice =
        other_length
            ? bs_format("its resonances suggest a length of about %.0f mm, so check --length-mm",
                        1000 * echo_m)
            : bs_format(
                  "check its unit, the known radii and the seal%s, and that time goes as exp(+jwt)",
                  request->hole_count ? "" : ", that no hole is open");
    bs_error_set(
        error, BS_BAD_DATA,
        "%s: the fit failed: the best bore leaves %.0f %% of the impedance unexplained; %s",
        request->impedances->name, 100 * residual, advice);
    free(advice);
    return false;
}

static void warn(const char *name, const struct fit *fit, const struct bs_reconstruction *result,
                 struct bs_warnings *warnings)
{
    if (result->residual > DOUBTFUL_RESIDUAL)
        bs_warnings_add(warnings,
                        "%s: %.1f %% of the impedance is unexplained, so the radii are less sure "
                        "and small faults may not show; the lowest or highest frequencies may be "
                        "noise (see --low-hz and --high-hz)",
                        name, 100 * result->residual);
    else if (fit->now.leak_count && !result->hole_count &&
             result->residual > BEYOND_NOISE * result->noise &&
             result->residual > LEAST_NOTABLE_RESIDUAL)
        bs_warnings_add(
            warnings,
            "%s: with the leak, more is unexplained than the noise accounts for; there may "
            "be two leaks, or it may be further out in the flare. Seal it, and measure again",
            name);
    if (fabs(result->speed - 1) > 0.01)
        bs_warnings_add(warnings,
                        "%s: the bore sounds %.1f %% %s than it should, as if the air were %.0f K "
                        "%s; check --celsius and the lengths that you gave",
                        name, 100 * fabs(result->speed - 1),
                        result->speed < 1 ? "longer" : "shorter", 586 * fabs(result->speed - 1),
                        result->speed < 1 ? "colder" : "warmer");
    if (fabs(log(result->gain)) > 0.1)
        bs_warnings_add(warnings,
                        "%s: the impedance is %.2f times as large as the known radii suggest; "
                        "check those radii and the unit of the impedance",
                        name, result->gain);
    if (fabs(log(result->loss)) > 0.35)
        bs_warnings_add(warnings,
                        "%s: the wall losses are %.2f times theory; the bore may be dirty or "
                        "porous, or the impedance's unit wrong",
                        name, result->loss);
    for (size_t i = 0; i < result->hole_count; i++)
        if (!bs_hole_is_opened(fit->request, i))
            bs_warnings_add(warnings,
                            "%s is closed in every fingering, so its place and size are less sure "
                            "than stated, and no dent is sought beside it",
                            result->holes[i].branch.label);
    if (result->hole_count && fit->now.leak_count)
        bs_warnings_add(
            warnings, "with a leak, the holes and the bore may be further off than is stated, and "
                      "the leak may be at the next hole. Seal it, and measure again");
    else if (fit->doubtful_pad)
        bs_warnings_add(
            warnings,
            "the bore seems to bend outward at %s, but a leak there fits a little "
            "better. Check that pad: if it leaks, the radii and the holes beyond it are "
            "wrong",
            fit->doubtful_pad->label);
    if (result->examined_to_m == 0)
        bs_warnings_add(warnings,
                        "%s: no part of the bore is seen well enough to say that it has no dent; "
                        "measure to a higher frequency, or without the mouthpiece",
                        name);
    if (fit->now.feature_count == MOST_FEATURES || fit->now.leak_count == MOST_LEAKS)
        bs_warnings_add(
            warnings,
            "%s: the fit holds at most %d steps and dents and %d leaks, so it may have missed some",
            name, MOST_FEATURES, MOST_LEAKS);
}

static bool fit_and_judge(struct fit *fit, double length_m, struct bs_reconstruction *result,
                          struct bs_warnings *warnings, struct bs_error *error)
{
    double least_dents[MOST_KNOTS] = {0}, least_leaks[MOST_KNOTS] = {0};
    struct bs_banded posterior = {0};
    bool ok =
        bs_fit_run(fit, length_m, least_dents, least_leaks) && bs_fit_posterior(fit, &posterior);
    result->low_hz = fit->bins->tone.frequency_hz;
    result->high_hz = fit->top_hz;
    result->residual = bs_fit_residual(fit, false);
    result->noise = fmin(bs_fit_residual(fit, true), result->residual);
    /* A fit that has gone astray often comes fairly near, by bending all that it can. */
    const double *values = fit->now.values;
    bool bent = fabs(values[WALL_LOSS]) > 0.35 || fabs(values[GAIN]) > 0.15 ||
                fabs(values[SLOWNESS]) > 0.025 ||
                fabs(bs_estimate_length_m(&fit->now) / length_m - 1) > 0.15;
    ok = (ok &&
          result->residual < (bent ? fmax(BENT_RESIDUAL, 1.5 * result->noise) : MOST_RESIDUAL)) ||
         explain_failure(fit, result->residual, error);
    if (ok) {
        bs_fit_findings(fit, &posterior, least_dents, least_leaks, result, warnings);
        warn(fit->request->impedances->name, fit, result, warnings);
    }
    bs_banded_clear(&posterior);
    return ok;
}

static bool attempt(struct fit *fit, struct bs_reconstruction *result, struct bs_warnings *warnings,
                    struct bs_error *error)
{
    double length_m = 0;
    *result = (struct bs_reconstruction){0};
    fit->spacing_hz = INFINITY;
    fit->last_hz = HIGHEST_HZ;
    bool ok =
        prepare(fit, &length_m, error) && fit_and_judge(fit, length_m, result, warnings, error);
    bs_bore_clear(&fit->known_start);
    bs_bore_clear(&fit->start);
    bs_compared_clear(&fit->bell);
    bs_compared_clear(&fit->mouthpiece);
    bs_banded_clear(&fit->normal);
    free(fit->bins);
    free(fit->rows);
    free(fit->freed);
    free(fit->jacobian);
    free(fit->shunts);
    return ok;
}

bool bs_reconstruct_column(const struct bs_reconstruction_request *request,
                           struct bs_reconstruction *result, struct bs_warnings *warnings,
                           struct bs_error *error)
{
    struct fit first = {.request = request}, second = first;
    if (attempt(&first, result, warnings, error))
        return true;
    if (request->length_m > 0 || result->residual == 0)
        return false;
    /* The echo of a large leak may be stronger than that of the far end. But a bore that is
     * too long can fit an echo's echo, so this counts only if it finds a leak and raises no doubt.
     */
    struct bs_reconstruction again;
    struct bs_error unused;
    second.after_s = 1.15 / first.spacing_hz;
    struct bs_warnings doubts = {0};
    bool ok = attempt(&second, &again, &doubts, &unused) && second.now.leak_count && !doubts.count;
    if (ok)
        *result = again;
    else
        bs_reconstruction_clear(&again);
    bs_warnings_clear(&doubts);
    return ok;
}
