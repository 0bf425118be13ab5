/* From a finished fit to what it says of the instrument. */
#include "analysis/reconstruction/fit.h"

#include "base/memory.h"
#include "numeric/fitting.h"

#include <math.h>

/* Detail that is shorter than the band resolves, as a share of the radius. */
#define UNRESOLVED 0.003
#define FINE_STEP_M 0.002
/* Shallower dents are within what makers leave. */
#define LEAST_DENT_SHARE 0.015
#define LONGEST_DENT_M 0.06 /* at half its depth */
#define MOST_STEP_RATIO 2.0
#define EXAMINED_UNCERTAINTY 0.06
/* A flare that is longer and wider sounds nearly the same. These doubts are in local radii. */
#define KNOWN_RIM_RADII 0.1
#define UNKNOWN_RIM_RADII 0.3
#define FLARE_RADII 0.15
#define SPEED_UNCERTAINTY 0.002 /* air that is 1 K off, or a little moist */
#define SLOPE_REACH_M 0.03
#define BY_HOLE_M 0.03
/* A cup is this many times as wide as its throat, which lies within this of the entrance. */
#define CUP_RATIO 1.5
#define THROAT_M 0.06
/* A slide that is pulled out widens the bore for up to this far, and the plain tube then goes on.
 */
#define SLIDE_M 0.17
#define PLAIN_TUBE_M 0.04
#define FALLEN_SHARE 0.45 /* of the dent's depth */
/* How well the usual formulas describe a real hole. */
#define HOLE_PLACE_M 0.0003
#define HOLE_RADIUS_SHARE 0.015
#define HOLE_CHIMNEY_SHARE 0.07

bool bs_hole_is_opened(const struct bs_reconstruction_request *request, size_t hole)
{
    for (size_t i = 0; i < request->impedance_count; i++)
        if (request->impedances[i].closed[hole] < 1)
            return true;
    return false;
}

static double variance(const struct bs_banded *posterior, size_t unknown)
{
    return *bs_banded_at(posterior, unknown, unknown);
}

/* Of ln r at a fixed distance from the entrance. */
static double knot_uncertainty(const struct fit *fit, const struct bs_banded *posterior,
                               size_t knot)
{
    const struct estimate *now = &fit->now;
    const double *logs = now->values + fit->first_knot;
    size_t before = knot ? knot - 1 : 0, after = BS_MIN(knot + 1, now->knot_count - 1);
    double slope = (logs[after] - logs[before]) / (now->knots_m[after] - now->knots_m[before]);
    struct bs_terms terms = {2,
                             {fit->first_knot + knot, LENGTH},
                             {1, -slope * UNIT_M * bs_estimate_shift(now, now->knots_m[knot])}};
    return hypot(sqrt(bs_banded_variance(posterior, &terms)), UNRESOLVED);
}

/* Of all distances, as a share of them. */
static double scale_uncertainty(const struct fit *fit, const struct bs_banded *posterior)
{
    return fit->request->length_m > 0
               ? hypot(sqrt(variance(posterior, SLOWNESS)), fit->now.values[SLOWNESS])
               : SPEED_UNCERTAINTY;
}

static double length_uncertainty_m(const struct fit *fit, const struct bs_banded *posterior)
{
    const struct bs_reconstruction_request *request = fit->request;
    double rim_m = exp(fit->now.values[unknown_count(fit) - 1]);
    double share = request->bell_count         ? 0
                   : request->rim_radius_m > 0 ? KNOWN_RIM_RADII
                                               : UNKNOWN_RIM_RADII;
    return request->length_m > 0
               ? 0
               : hypot(UNIT_M * sqrt(variance(posterior, LENGTH)),
                       hypot(share * rim_m, SPEED_UNCERTAINTY * bs_estimate_length_m(&fit->now)));
}

/* The fit's own figure holds only if the model is right. Two signs show that it is not. An error
 * that the bore cannot explain comes with one of about its size that the bore has taken up. And if
 * all lengths had to be stretched, the true excess may lie anywhere. */
static double whole_uncertainty(const struct fit *fit, const struct bs_banded *posterior,
                                size_t knot, const struct bs_reconstruction *result)
{
    const struct estimate *now = &fit->now;
    double x_m = now->knots_m[knot], depth_m = now->knots_m[now->knot_count - 1] - x_m;
    double reach_m = fmin(SLOPE_REACH_M, fmax(depth_m, 0.005));
    double slope = (bs_fit_log_radius(fit, x_m + reach_m) - bs_fit_log_radius(fit, x_m - reach_m)) /
                   (reach_m + fmin(reach_m, depth_m));
    double shift_m = x_m * scale_uncertainty(fit, posterior),
           unexplained =
               sqrt(fmax(result->residual * result->residual - result->noise * result->noise, 0));
    double known_m =
        fit->request->bell_count ? fit->request->bell[fit->request->bell_count - 1].depth_m : -1;
    if (depth_m <= known_m)
        return hypot(knot_uncertainty(fit, posterior, knot), slope * result->length_uncertainty_m);
    /* The last of a flare hardly shows at the entrance, so its shape is mostly the prior's. */
    double flare_m = FLARE_RADII * exp(now->values[fit->first_knot + knot]);
    return hypot(hypot(knot_uncertainty(fit, posterior, knot), unexplained),
                 slope * hypot(shift_m, flare_m));
}

static void add_radius(struct bs_reconstruction *result, double x_m, double radius_m, double share)
{
    result->radii = bs_resize(result->radii, result->radius_count + 1, sizeof *result->radii);
    result->radii[result->radius_count++] =
        (struct bs_found_radius){x_m, radius_m, share * radius_m};
}

/* The knots hold only the part of a step or a bump that the band sees, and ripple beside it. So
 * each is taken off them and drawn whole, and half of what that changes counts as uncertain. */
static void list_radii(const struct fit *fit, const struct bs_banded *posterior,
                       struct bs_reconstruction *result)
{
    const struct estimate *now = &fit->now;
    const struct feature *end = now->features + now->feature_count;
    const double *logs = now->values + fit->first_knot;
    double held[MOST_KNOTS] = {0}, part[MOST_KNOTS];
    for (const struct feature *each = now->features; each < end; each++) {
        bs_feature_on_knots(fit, each, part);
        for (size_t i = 0; i < now->knot_count; i++)
            held[i] += each->size * part[i];
    }
    for (size_t i = 0; i < fit->known_start.count; i++)
        add_radius(result, fit->known_start.points[i].x_m, fit->known_start.points[i].radius_m, 0);
    for (size_t i = 0; i < now->knot_count; i++) {
        size_t next = BS_MIN(i + 1, now->knot_count - 1), steps = 1;
        double gap_m = now->knots_m[next] - now->knots_m[i];
        for (const struct feature *each = now->features; each < end; each++)
            if (each->kind != KINK &&
                fabs(each->x_m - now->knots_m[i] - gap_m / 2) < each->half_width_m + gap_m / 2)
                steps = BS_MAX((size_t)ceil(gap_m / FINE_STEP_M), 1);
        for (size_t step = 0; step < steps; step++) {
            double share = (double)step / (double)steps, laid_m = now->knots_m[i] + share * gap_m;
            double detail = -held[i] - share * (held[next] - held[i]), doubt = 0;
            for (const struct feature *each = now->features; each < end; each++) {
                detail += each->size * bs_feature_at(each, laid_m);
                doubt +=
                    each->kind == BUMP ? fabs(each->size) * bs_feature_at(each, laid_m) / 8 : 0;
            }
            add_radius(
                result, bs_estimate_x_m(now, laid_m),
                exp(logs[i] + share * (logs[next] - logs[i]) + detail),
                hypot(whole_uncertainty(fit, posterior, i, result), hypot(detail / 2, doubt)));
        }
    }
}

/* The longest stretch in which the radius is known and a dent would show. */
static void find_examined(const struct fit *fit, const struct bs_banded *posterior,
                          const double *least_dents, const double *least_leaks,
                          struct bs_reconstruction *result)
{
    const struct estimate *now = &fit->now;
    size_t first = 0, last = 0;
    for (size_t from = 0, to = 0; to < now->knot_count; to++) {
        if (!(least_dents[to] < BS_EXAMINED_DENT_SHARE) ||
            knot_uncertainty(fit, posterior, to) > EXAMINED_UNCERTAINTY)
            from = to + 1;
        else if (now->knots_m[to] - now->knots_m[from] > now->knots_m[last] - now->knots_m[first])
            first = from, last = to;
    }
    if (first == last)
        return;
    result->examined_from_m = bs_estimate_x_m(now, now->knots_m[first]);
    result->examined_to_m = bs_estimate_x_m(now, now->knots_m[last]);
    double dents_m[MOST_KNOTS], radii_m[MOST_KNOTS], leaks[MOST_KNOTS];
    for (size_t i = first; i <= last; i++) {
        radii_m[i - first] = exp(now->values[fit->first_knot + i]);
        dents_m[i - first] = fmax(least_dents[i], LEAST_DENT_SHARE) * radii_m[i - first];
        leaks[i - first] = least_leaks[i];
    }
    struct bs_least_dent least = bs_least_dent_of(dents_m, radii_m, last - first + 1);
    result->least_dent_m = least.narrow_m;
    result->least_dent_share = least.share;
    result->least_leak_m =
        fmax(bs_leak_diameter_m(&fit->request->model.air, bs_most_of(leaks, last - first + 1)),
             1.5 * LEAST_LEAK_M);
}

static int by_place(const void *one, const void *other)
{
    double first_m = ((const struct bs_found_fault *)one)->x_m,
           second_m = ((const struct bs_found_fault *)other)->x_m;
    return (first_m > second_m) - (first_m < second_m);
}

/* A hole that is never opened is only a pocket of air, which a dent beside it could undo. */
static bool is_by_closed_hole(const struct fit *fit, double x_m)
{
    for (size_t i = 0; i < fit->request->hole_count; i++)
        if (!bs_hole_is_opened(fit->request, i) &&
            fabs(UNIT_M * fit->now.values[FIRST_SIDE + SIDE_TERMS * i + SIDE_PLACE] - x_m) <
                BY_HOLE_M)
            return true;
    return false;
}

/* No dent is listed up to here, since a mouthpiece's throat is meant to be narrow. */
static double past_throat_m(const struct fit *fit)
{
    double entrance = bs_fit_log_radius(fit, 0), narrowest = entrance;
    for (int step = 0; !fit->request->start && step * FINE_STEP_M < THROAT_M; step++)
        narrowest = fmin(narrowest, bs_fit_log_radius(fit, step * FINE_STEP_M));
    return entrance - narrowest > log(CUP_RATIO) ? THROAT_M : 0;
}

/* A long or deep dent is often fitted as a step in and a step out. Gives the bump that they stand
 * for, if the step is the first of such a pair and no bump lies between them; or else the feature.
 */
static struct feature as_bump(const struct estimate *now, const struct feature *in)
{
    const struct feature *next = NULL;
    for (const struct feature *each = now->features; each < now->features + now->feature_count;
         each++)
        if (each->kind != KINK && each->x_m > in->x_m && (!next || each->x_m < next->x_m))
            next = each;
    if (in->kind != STEP || in->size > 0 || !next || next->kind != STEP ||
        next->x_m - in->x_m > LONGEST_DENT_M || next->size < -in->size / MOST_STEP_RATIO ||
        next->size > -in->size * MOST_STEP_RATIO)
        return *in;
    return (struct feature){BUMP, (in->x_m + next->x_m) / 2, next->x_m - in->x_m,
                            (in->size - next->size) / 2,
                            hypot(in->uncertainty, next->uncertainty) / 2};
}

static struct bs_found_fault describe_dent(const struct fit *fit, const struct bs_banded *posterior,
                                           const struct feature *bump)
{
    double resolution_m = fit->request->model.air.speed_m_s / (4 * fit->top_hz);
    double part[MOST_KNOTS], significance = -bump->size / bump->uncertainty;
    struct bs_terms at = bs_fit_terms_at(fit, bump->x_m);
    bs_feature_on_knots(fit, bump, part);
    const double *pair = part + at.unknowns[0] - fit->first_knot;
    double radius_m = exp(bs_fit_log_radius(fit, bump->x_m) -
                          bump->size * (at.weights[0] * pair[0] + at.weights[1] * pair[1]));
    double depth_m = -radius_m * expm1(bump->size);
    /* The sound gives the volume well, but not how it is shared between depth and length. */
    double share = hypot(1 / significance,
                         fmin(0.4, 0.1 + resolution_m / (bump->half_width_m * significance)));
    return (struct bs_found_fault){.x_m = bs_estimate_x_m(&fit->now, bump->x_m),
                                   .x_uncertainty_m =
                                       hypot(hypot(resolution_m / significance, 0.001),
                                             bump->x_m * scale_uncertainty(fit, posterior)),
                                   .size_m = depth_m,
                                   .size_uncertainty_m = share * depth_m,
                                   .length_m = bump->half_width_m,
                                   .bore_radius_m = radius_m,
                                   .significance = significance};
}

static void list_faults(const struct fit *fit, const struct bs_banded *posterior,
                        struct bs_reconstruction *result)
{
    const struct estimate *now = &fit->now;
    const struct bs_air *air = &fit->request->model.air;
    struct bs_found_fault *next = result->faults =
        bs_alloc(MOST_FEATURES + MOST_LEAKS, sizeof *next);
    for (size_t i = 0; i < now->feature_count; i++) {
        struct feature bump = as_bump(now, &now->features[i]);
        if (bump.kind == BUMP && bump.size <= -LEAST_DENT_SHARE &&
            !is_by_closed_hole(fit, bump.x_m) && bump.x_m >= past_throat_m(fit))
            *next++ = describe_dent(fit, posterior, &bump);
    }
    for (size_t i = 0; i < now->leak_count; i++) {
        size_t side = fit->first_leak + SIDE_TERMS * i;
        double laid_m = UNIT_M * now->values[side + SIDE_PLACE],
               admittance = exp(now->values[side + SIDE_SIZE]);
        double share = sqrt(variance(posterior, side + SIDE_SIZE)),
               diameter_m = bs_leak_diameter_m(air, admittance);
        *next++ = (struct bs_found_fault){
            .leak = true,
            .x_m = bs_estimate_x_m(now, laid_m),
            .x_uncertainty_m = hypot(UNIT_M * sqrt(variance(posterior, side + SIDE_PLACE)),
                                     hypot(0.001, laid_m * scale_uncertainty(fit, posterior))),
            .size_m = diameter_m,
            .size_uncertainty_m = diameter_m * hypot(1.5 * share, 0.1),
            .leak_pa_s_m3 = 1 / admittance,
            .bore_radius_m = exp(bs_fit_log_radius(fit, laid_m)),
            .significance = 1 / share};
    }
    result->fault_count = (size_t)(next - result->faults);
    qsort(result->faults, result->fault_count, sizeof *result->faults, by_place);
}

/* Whether the bore to one side of a dent comes back down toward the dent's radius, and stays. */
static bool falls_back(const struct fit *fit, const struct bs_found_fault *dent, int side)
{
    double limit = log(dent->bore_radius_m - FALLEN_SHARE * dent->size_m), run_m = 0;
    for (int step = 0; step * FINE_STEP_M < SLIDE_M && run_m < PLAIN_TUBE_M; step++) {
        double x_m = dent->x_m + side * (dent->length_m + step * FINE_STEP_M);
        run_m = bs_fit_log_radius(fit, x_m) < limit ? run_m + FINE_STEP_M : 0;
    }
    return run_m >= PLAIN_TUBE_M;
}

static void drop_plain_stretches(const struct fit *fit, struct bs_reconstruction *result,
                                 struct bs_warnings *warnings)
{
    size_t kept = 0;
    for (const struct bs_found_fault *fault = result->faults;
         fault < result->faults + result->fault_count; fault++)
        if (fault->leak || !falls_back(fit, fault, -1) || !falls_back(fit, fault, 1))
            result->faults[kept++] = *fault;
        else
            bs_warnings_add(
                warnings,
                "at %.0f mm from the entrance, the tube is narrower than the parts beside it, "
                "but not than the tube beyond them; it is taken as plain tube between two slides, "
                "and not as a dent",
                1000 * fault->x_m);
    result->fault_count = kept;
}

static void list_holes(const struct fit *fit, const struct bs_banded *posterior,
                       struct bs_reconstruction *result)
{
    result->hole_count = fit->request->hole_count;
    result->holes = bs_alloc(result->hole_count, sizeof *result->holes);
    for (size_t i = 0; i < result->hole_count; i++) {
        size_t side = FIRST_SIDE + SIDE_TERMS * i;
        const double *terms = fit->now.values + side;
        struct bs_branch hole = fit->request->holes[i];
        hole.x_m = bs_estimate_x_m(&fit->now, UNIT_M * terms[SIDE_PLACE]);
        hole.far_radius_m *= exp(terms[SIDE_SIZE]) / hole.radius_m;
        hole.radius_m = exp(terms[SIDE_SIZE]);
        hole.length_m = exp(terms[SIDE_SHAPE]);
        result->holes[i] = (struct bs_fitted_hole){
            hole,
            hypot(UNIT_M * sqrt(variance(posterior, side + SIDE_PLACE)),
                  hypot(HOLE_PLACE_M, hole.x_m * fit->now.values[SLOWNESS])),
            hole.radius_m * hypot(sqrt(variance(posterior, side + SIDE_SIZE)), HOLE_RADIUS_SHARE),
            hole.length_m *
                hypot(sqrt(variance(posterior, side + SIDE_SHAPE)), HOLE_CHIMNEY_SHARE)};
    }
}

void bs_fit_findings(const struct fit *fit, const struct bs_banded *posterior,
                     const double *least_dents, const double *least_leaks,
                     struct bs_reconstruction *result, struct bs_warnings *warnings)
{
    const double *values = fit->now.values;
    result->length_uncertainty_m = length_uncertainty_m(fit, posterior);
    list_radii(fit, posterior, result);
    find_examined(fit, posterior, least_dents, least_leaks, result);
    result->examined_from_m =
        fmin(fmax(result->examined_from_m, past_throat_m(fit)), result->examined_to_m);
    list_faults(fit, posterior, result);
    drop_plain_stretches(fit, result, warnings);
    list_holes(fit, posterior, result);
    result->length_m = bs_estimate_length_m(&fit->now);
    result->gain = exp(values[GAIN]);
    result->loss = exp(values[WALL_LOSS]);
    result->speed = exp(-values[SLOWNESS]);
}
