/* What is believed before the impedance is seen. A bore is smooth, apart from its features, and
 * flares as a Bessel horn does. A sensor and a model are nearly right. */
#include "analysis/reconstruction/fit.h"

#include "base/memory.h"
#include "base/number.h"

#include <math.h>

#define BESSEL_FLARE 0.7
/* Where ln r has a slope s, that slope may change by this share of itself within 1 / s. */
#define SLOPE_FREEDOM 0.5
#define CHORD_M 0.02
#define CUP_ROUGHNESS 1000.0
#define CUP_M 0.015
#define MEASURED_RADIUS_SIGMA 0.005
#define GUESSED_RIM_SIGMA 0.4
#define ECHO_LENGTH_SIGMA 0.04
/* How far the rim may reflect otherwise than the model says, once it is a wavelength round. */
#define LOAD_SIGMA 0.15
#define HELD_SIGMA 1e-5
#define JOINT_SIGMA 0.1
#define LEAST_BELL_SIGMA 0.003

/* Each is what a careful laboratory might leave. */
static const double nuisance_sigmas[LENGTH] = {
    [GAIN] = 0.02,
    [GAIN_SLOPE] = 0.005, /* for each kilohertz */
    [PHASE] = 0.01,
    [PHASE_SLOPE] = 0.005,
    [ENTRANCE_MASS] = 0.0015 / UNIT_M, /* as a length of the throat */
    [ENTRANCE_RESISTANCE] = 0.0005 / UNIT_M,
    [ENTRANCE_VOLUME] = 0.001 / UNIT_M, /* as a length of the entrance */
    [ENTRANCE_CONDUCTANCE] = 0.0002 / UNIT_M,
    [WALL_LOSS] = 0.15,
    [SLOWNESS] = 0.005, /* 3 K */
    [END_SIZE] = 0.3,
    [BELL_SCALE] = 0.02,
};

static void add_row(struct fit *fit, struct bs_terms terms, double value, double sigma)
{
    for (size_t i = 0; i < terms.count; i++)
        terms.weights[i] /= sigma;
    fit->rows[fit->row_count++] = (struct prior_row){terms, value / sigma};
}

static void believe(struct fit *fit, size_t unknown, double value, double sigma)
{
    add_row(fit, (struct bs_terms){1, {unknown}, {1}}, value, sigma);
}

/* Without the steps and bumps. */
static double smooth_log_radius(const struct fit *fit, double x_m)
{
    double value = bs_fit_log_radius(fit, x_m);
    for (const struct feature *each = fit->now.features;
         each < fit->now.features + fit->now.feature_count; each++)
        value -= each->kind == KINK ? 0 : each->size * bs_feature_at(each, x_m);
    return value;
}

/* In a Bessel horn, (ln r)'' is the square of (ln r)' over the flare. One of those two factors is
 * taken from the present bore, so that the row is linear. */
static void add_curvature(struct fit *fit, size_t knot)
{
    const double *x_m = fit->now.knots_m + knot, rim_m = fit->now.knots_m[fit->now.knot_count - 1];
    double before_m = x_m[0] - x_m[-1], after_m = x_m[1] - x_m[0];
    double reach_m =
        fmax(fmin(CHORD_M, fmin(rim_m - *x_m, *x_m - fit->start_m)), fmin(before_m, after_m));
    double slope =
        (smooth_log_radius(fit, *x_m + reach_m) - smooth_log_radius(fit, *x_m - reach_m)) /
        (2 * reach_m);
    double flaring = *x_m > rim_m / 2 ? fmin(fmax(slope, 0) / (2 * BESSEL_FLARE), 0.5 / after_m)
                                      : fmax(fmin(-slope / 2, 0.5 / after_m), -0.5 / after_m);
    double roughness = hypot(fit->now.roughness, SLOPE_FREEDOM * pow(fabs(slope), 1.5));
    if (fit->cup)
        roughness += CUP_ROUGHNESS / (1 + pow(*x_m / CUP_M, 2));
    size_t at = fit->first_knot + knot;
    add_row(fit,
            (struct bs_terms){
                3,
                {at - 1, at, at + 1},
                {1 / before_m + flaring, -1 / before_m - 1 / after_m, 1 / after_m - flaring}},
            0, roughness * sqrt((before_m + after_m) / 2));
}

static void add_known_radii(struct fit *fit)
{
    const struct bs_reconstruction_request *request = fit->request;
    const struct estimate *now = &fit->now;
    double rim_m = now->knots_m[now->knot_count - 1];
    if (fit->start.count)
        believe(fit, fit->first_knot, log(fit->start.points[fit->start.count - 1].radius_m),
                JOINT_SIGMA);
    else if (request->entrance_radius_m > 0)
        believe(fit, fit->first_knot, log(request->entrance_radius_m), MEASURED_RADIUS_SIGMA);
    believe(fit, unknown_count(fit) - 1, log(now->guessed_rim_m),
            request->rim_radius_m > 0 ? MEASURED_RADIUS_SIGMA : GUESSED_RIM_SIGMA);
    for (const struct bs_known_radius *known = request->bell;
         known < request->bell + request->bell_count; known++) {
        if (rim_m - known->depth_m < fit->start_m)
            break;
        struct bs_terms terms = bs_fit_terms_at(fit, rim_m - known->depth_m);
        terms.unknowns[terms.count] = BELL_SCALE;
        terms.weights[terms.count++] = 1;
        add_row(fit, terms, log(known->radius_m),
                hypot(known->uncertainty_m / known->radius_m, LEAST_BELL_SIGMA));
    }
}

/* A rough table may be 10 mm and a third out. A leak may be anywhere, and of any size. */
static void add_sides(struct fit *fit)
{
    const struct bs_reconstruction_request *request = fit->request;
    for (size_t i = 0; i < request->hole_count; i++) {
        size_t side = FIRST_SIDE + SIDE_TERMS * i;
        believe(fit, side + SIDE_PLACE, request->holes[i].x_m / UNIT_M, 0.01 / UNIT_M);
        believe(fit, side + SIDE_SIZE, log(request->holes[i].radius_m), 0.3);
        believe(fit, side + SIDE_SHAPE, log(request->holes[i].length_m), 0.3);
    }
    for (size_t side = fit->first_leak; side < fit->first_knot; side += SIDE_TERMS) {
        const double *terms = fit->now.values + side;
        for (size_t term = 0; side == fit->held_leak && term < SIDE_TERMS; term++)
            believe(fit, side + term, terms[term], HELD_SIGMA);
        if (side == fit->held_leak)
            continue;
        believe(fit, side + SIDE_PLACE, terms[SIDE_PLACE], 0.5 / UNIT_M);
        believe(fit, side + SIDE_SIZE, terms[SIDE_SIZE], 3);
        believe(fit, side + SIDE_SHAPE, log(0.0002), 1);
    }
}

static void free_features(struct fit *fit)
{
    size_t rows = fit->now.knot_count - 2;
    free(fit->freed);
    fit->freed = bs_alloc(fit->now.feature_count * rows, sizeof *fit->freed);
    for (size_t k = 0; k < fit->now.feature_count; k++) {
        double *direction = fit->freed + k * rows;
        bs_feature_on_rows(fit, &fit->now.features[k], direction);
        for (const double *other = fit->freed; other < direction; other += rows) {
            double share = bs_dot(direction, other, rows);
            for (size_t i = 0; i < rows; i++)
                direction[i] -= share * other[i];
        }
        /* A trifle short of 1, which leaves the feature a very wide prior. */
        double size = sqrt(bs_dot(direction, direction, rows)) * (1 + 1e-9) + 1e-12;
        for (size_t i = 0; i < rows; i++)
            direction[i] /= size;
    }
}

void bs_fit_set_prior(struct fit *fit)
{
    fit->rows =
        bs_resize(fit->rows, unknown_count(fit) + fit->request->bell_count, sizeof *fit->rows);
    fit->row_count = 0;
    for (size_t knot = 1; knot + 1 < fit->now.knot_count; knot++)
        add_curvature(fit, knot);
    /* Only a known length can tell how fast the sound was. */
    for (size_t i = 0; i < LENGTH; i++)
        believe(fit, i, 0,
                i == SLOWNESS && fit->request->length_m == 0 ? 1e-5 : nuisance_sigmas[i]);
    double guessed_m = fit->now.guessed_length_m,
           laid_m = fit->now.knots_m[fit->now.knot_count - 1];
    believe(fit, LENGTH, (guessed_m - laid_m) / UNIT_M,
            (fit->request->length_m > 0 ? 1e-5 : ECHO_LENGTH_SIGMA * guessed_m) / UNIT_M);
    for (size_t i = 0; i < LOAD_KNOTS; i++) {
        double ka = 2 * M_PI * fit->last_hz * (double)i / (LOAD_KNOTS - 1) *
                    fit->now.guessed_rim_m / fit->request->model.air.speed_m_s;
        for (size_t part = 0; part < 2; part++)
            believe(fit, LOAD + 2 * i + part, 0, 1e-4 + LOAD_SIGMA * ka * ka / (2 + ka * ka));
    }
    add_known_radii(fit);
    add_sides(fit);
    free_features(fit);
}

double bs_prior_residual(const struct prior_row *row, const double *values)
{
    double residual = row->value;
    for (size_t i = 0; i < row->terms.count; i++)
        residual -= row->terms.weights[i] * values[row->terms.unknowns[i]];
    return residual;
}

/* Takes back from the system what the rows of curvature say along a feature's direction. */
static void subtract_direction(const struct fit *fit, const double *direction, double residual,
                               struct bs_banded *system)
{
    double weights[MOST_UNKNOWNS] = {0};
    for (size_t row = 0; row + 2 < fit->now.knot_count; row++)
        for (size_t i = 0; i < 3; i++)
            weights[fit->rows[row].terms.unknowns[i]] +=
                direction[row] * fit->rows[row].terms.weights[i];
    for (size_t column = fit->first_knot; column < system->count; column++) {
        system->right[column] -= weights[column] * residual;
        for (size_t row = column; weights[column] != 0 && row < system->count; row++)
            *bs_banded_at(system, row, column) -= weights[row] * weights[column];
    }
}

double bs_fit_add_prior(const struct fit *fit, struct bs_banded *system)
{
    double sum = 0, along[MOST_FEATURES] = {0};
    size_t rows = fit->now.knot_count - 2;
    for (size_t i = 0; i < fit->row_count; i++) {
        double residual = bs_prior_residual(&fit->rows[i], fit->now.values);
        sum += residual * residual;
        for (size_t k = 0; i < rows && k < fit->now.feature_count; k++)
            along[k] += residual * fit->freed[k * rows + i];
        if (system)
            bs_banded_observe(system, &fit->rows[i].terms, residual, 1);
    }
    for (size_t k = 0; k < fit->now.feature_count; k++) {
        sum -= along[k] * along[k];
        if (system)
            subtract_direction(fit, fit->freed + k * rows, along[k], system);
    }
    return sum;
}
