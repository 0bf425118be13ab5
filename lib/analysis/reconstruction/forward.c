/* The impedance of the present estimate, and its exact Jacobian. By reciprocity, a change dT of one
 * section's matrix changes Z by (U dp - p dU) / U0^2, where (p, U) is the wave at its inner end, dp
 * and dU are what dT adds to it, and U0 is the flow at the entrance. So one pass gives all. */
#include "analysis/reconstruction/fit.h"

#include "analysis/flaw_location.h"
#include "base/memory.h"
#include "bore/branch.h"

#include <math.h>
#include <string.h>

#define NONE ((size_t)-1)
#define LEAST_PIECE_M 1e-6
#define PROBE 1e-6
#define REFERENCE_HZ 1000.0
#define LEAST_RADIUS_M 2e-4
#define MOST_RADIUS_M 0.6

/* An end of a cone. */
struct node {
    double laid_m, log_radius;
    struct bs_terms terms; /* ln r in the unknowns; none in the known start */
    size_t side;           /* the first unknown of the hole or the leak there, or NONE */
    size_t knot;           /* or NONE */
    double slope;          /* of ln r, where a hole or a leak may move */
};

/* From the rim inward; cone i lies between nodes i and i + 1. */
struct chain {
    struct node *nodes;
    struct bs_cone *cones;
    size_t count;
};

static int by_falling_place(const void *one, const void *other)
{
    double first_m = ((const struct node *)one)->laid_m,
           second_m = ((const struct node *)other)->laid_m;
    return (first_m < second_m) - (first_m > second_m);
}

static double log_radius_at(const struct fit *fit, double laid_m)
{
    return fit->start.count && laid_m < fit->start_m ? log(bs_bore_radius_m(&fit->start, laid_m))
                                                     : bs_fit_log_radius(fit, laid_m);
}

/* False if the estimate is no bore. */
static bool list_nodes(const struct fit *fit, struct chain *chain)
{
    const struct estimate *now = &fit->now;
    size_t sides = fit->request->hole_count + now->leak_count;
    double rim_m = now->knots_m[now->knot_count - 1];
    struct node *next = chain->nodes =
        bs_alloc(now->knot_count + fit->start.count + sides, sizeof *next);
    bool ok = true;
    /* The two ends of a step keep their order, since each is moved by a trifle. */
    for (size_t i = 0; i < fit->start.count; i++)
        *next++ = (struct node){fit->start.points[i].x_m - 1e-12 * (double)(fit->start.count - i),
                                log(fit->start.points[i].radius_m),
                                {0},
                                NONE,
                                NONE,
                                0};
    for (size_t i = 0; i < now->knot_count; i++) {
        double log_radius = now->values[fit->first_knot + i];
        *next++ =
            (struct node){now->knots_m[i], log_radius, {1, {fit->first_knot + i}, {1}}, NONE, i, 0};
        ok = ok && log_radius > log(LEAST_RADIUS_M) && log_radius < log(MOST_RADIUS_M);
    }
    for (size_t i = 0; i < sides; i++) {
        size_t side = FIRST_SIDE + SIDE_TERMS * i;
        double x_m = UNIT_M * now->values[side + SIDE_PLACE];
        ok = ok && x_m > 0 && x_m < rim_m;
        double here = log_radius_at(fit, x_m),
               slope = (log_radius_at(fit, x_m + PROBE) - here) / PROBE;
        *next++ = (struct node){
            x_m,  here, x_m < fit->start_m ? (struct bs_terms){0} : bs_fit_terms_at(fit, x_m),
            side, NONE, slope};
    }
    chain->count = (size_t)(next - chain->nodes);
    qsort(chain->nodes, chain->count, sizeof *chain->nodes, by_falling_place);
    return ok && UNIT_M * now->values[LENGTH] > 0.8 * (now->stretch_from_m - now->stretch_to_m);
}

static bool make_chain(const struct fit *fit, struct chain *chain)
{
    const struct estimate *now = &fit->now;
    bool ok = list_nodes(fit, chain);
    chain->cones = bs_alloc(chain->count, sizeof *chain->cones);
    for (size_t i = 0; i + 1 < chain->count; i++) {
        const struct node *outer = &chain->nodes[i], *inner = outer + 1;
        double length_m = bs_estimate_x_m(now, outer->laid_m) - bs_estimate_x_m(now, inner->laid_m);
        chain->cones[i] =
            bs_cone_between(fmax(length_m, LEAST_PIECE_M) * exp(now->values[SLOWNESS]),
                            exp(outer->log_radius), exp(inner->log_radius));
        chain->cones[i].loss = exp(now->values[WALL_LOSS]);
    }
    return ok;
}

static void clear_chain(struct chain *chain)
{
    free(chain->nodes);
    free(chain->cones);
}

double complex bs_leak_shape(const struct bs_tone *tone, double radius_m)
{
    struct bs_tube here = bs_tube_at(&tone->air, radius_m, tone->frequency_hz);
    struct bs_tube usual = bs_tube_at(&tone->air, radius_m, BS_LEAK_HZ);
    return cabs(usual.propagation_per_m * usual.impedance_pa_s_m3) *
           bs_reciprocal(here.propagation_per_m * here.impedance_pa_s_m3);
}

static struct bs_wave cross_side(const struct fit *fit, const struct bin *bin,
                                 const struct node *node, const double *terms, struct bs_wave wave)
{
    if (node->side >= fit->first_leak) {
        size_t pad = fit->now.pads[(node->side - fit->first_leak) / SIDE_TERMS];
        wave.flow += wave.pressure * (pad ? bin->source->closed[pad - 1] : 1) *
                     exp(terms[SIDE_SIZE]) * bs_leak_shape(&bin->tone, exp(terms[SIDE_SHAPE]));
        return wave;
    }
    size_t index = (node->side - FIRST_SIDE) / SIDE_TERMS;
    struct bs_branch hole = fit->request->holes[index];
    double bore_radius_m = exp(node->log_radius), taper = hole.far_radius_m / hole.radius_m;
    hole.radius_m = fmin(exp(terms[SIDE_SIZE]), bore_radius_m);
    hole.far_radius_m = taper * hole.radius_m;
    hole.length_m = exp(terms[SIDE_SHAPE]);
    hole.closed = bin->source->closed[index];
    struct bs_transfer transfer = bs_hole_transfer(&hole, bore_radius_m, &bin->tone);
    return bs_wave_inward(&transfer, wave);
}

static struct bs_wave load_wave(const struct fit *fit, const struct bin *bin, double log_radius,
                                double end_size, double complex reflection)
{
    const struct bs_tone *tone = &bin->tone;
    double radius_m = exp(log_radius), plane = bs_plane_impedance(&tone->air, radius_m);
    struct bs_wave wave = bs_load_wave(fit->request->model.load, &tone->air, radius_m,
                                       tone->frequency_hz * exp(end_size));
    double complex change =
        (bin->load_change + reflection) * (wave.pressure / plane + wave.flow) / 2;
    return (struct bs_wave){wave.pressure + plane * change, wave.flow - change};
}

/* What a change of the wave at one place does to Z, times the square of the entrance's flow. */
static double complex effect(struct bs_wave wave, struct bs_wave changed)
{
    return bs_wave_cross(changed, wave);
}

/* Adds what the cone's two radii, its length and its losses do. */
static void differentiate_cone(const struct fit *fit, const struct node *outer,
                               const struct bs_cone *cone, const struct bs_cone_terms *terms,
                               const struct bs_transfer *t, struct bs_wave from, struct bs_wave to,
                               double complex *slopes)
{
    double flare = cone->flare, in = 1 + flare, out = 1 - flare, per_in = 1 / in, per_out = 1 / out;
    double complex sinc = terms->odd * terms->per_travel,
                   bend = (terms->even - sinc) * terms->per_travel;
    double complex bend_slope = (terms->odd - 2 * bend) * terms->per_travel;
    double complex a = to.flow * from.pressure, b = to.flow * from.flow;
    double complex c = -to.pressure * from.pressure, d = -to.pressure * from.flow;
    double complex by_impedance = b * t->b - c * t->c;
    double complex by_travel =
        terms->travel *
        (a * (out * terms->odd + 2 * flare * bend) * per_in +
         b * terms->impedance * terms->even * (per_in * per_out) +
         c * terms->admittance * (in * out * terms->even + 4 * flare * flare * bend_slope) +
         d * (in * terms->odd - 2 * flare * bend) * per_out);
    double complex by_flare = a * (2 * sinc - terms->even - t->a) * per_in +
                              b * t->b * (2 * flare * per_in * per_out) +
                              c * terms->admittance * (flare * (8 * bend - 2 * terms->odd)) +
                              d * (terms->even - 2 * sinc + t->d) * per_out;
    double complex by_loss = cone->loss * (by_travel * terms->travel_per_loss +
                                           by_impedance * terms->impedance_per_loss);
    double complex by_radius = -2 * by_impedance - by_loss;
    double complex by_length =
        by_travel * (UNIT_M * exp(fit->now.values[SLOWNESS]) / cone->length_m);
    slopes[WALL_LOSS] += by_loss;
    slopes[SLOWNESS] += by_travel;
    for (const struct node *node = outer; node <= outer + 1; node++) {
        double sign = node == outer ? 1 : -1;
        double complex by_end = (by_radius * (1 - sign * flare) - by_flare * (sign * in * out)) / 2;
        for (size_t i = 0; i < node->terms.count; i++)
            slopes[node->terms.unknowns[i]] += by_end * node->terms.weights[i];
        slopes[LENGTH] += sign * bs_estimate_shift(&fit->now, node->laid_m) * by_length;
        if (node->side != NONE)
            slopes[node->side + SIDE_PLACE] += sign * by_length + by_end * node->slope * UNIT_M;
    }
}

/* Gives the wave at the entrance. `slopes` and `shunts` are both NULL, or both to be filled. */
static struct bs_wave carry(const struct fit *fit, const struct chain *chain, const struct bin *bin,
                            double complex *slopes, double complex *shunts)
{
    const double *values = fit->now.values;
    double rim = chain->nodes->log_radius;
    double along = fmin(bin->tone.frequency_hz / fit->last_hz, 1 - 1e-9) * (LOAD_KNOTS - 1);
    size_t load = LOAD + 2 * (size_t)along;
    double next = along - floor(along), end_size = values[END_SIZE];
    double complex change = (1 - next) * bs_complex(values[load], values[load + 1]) +
                            next * bs_complex(values[load + 2], values[load + 3]);
    struct bs_wave wave = load_wave(fit, bin, rim, end_size, change);
    if (slopes) {
        slopes[unknown_count(fit) - 1] =
            effect(wave, load_wave(fit, bin, rim + PROBE, end_size, change)) / PROBE;
        slopes[END_SIZE] = effect(wave, load_wave(fit, bin, rim, end_size + PROBE, change)) / PROBE;
        double complex by_change = effect(wave, load_wave(fit, bin, rim, end_size, change + 1));
        for (size_t i = 0; i < 4; i++)
            slopes[load + i] = by_change * (i < 2 ? 1 - next : next) * (i % 2 ? I : 1);
    }
    for (size_t i = 0; i < chain->count; i++) {
        const struct node *node = &chain->nodes[i];
        struct bs_wave from = wave;
        if (shunts && node->knot != NONE)
            shunts[node->knot] = -wave.pressure * wave.pressure;
        if (node->side != NONE)
            wave = cross_side(fit, bin, node, values + node->side, from);
        for (size_t term = SIDE_SIZE; slopes && node->side != NONE && term < SIDE_TERMS; term++) {
            double probed[SIDE_TERMS];
            memcpy(probed, values + node->side, sizeof probed);
            probed[term] -= PROBE;
            slopes[node->side + term] =
                -effect(wave, cross_side(fit, bin, node, probed, from)) / PROBE;
        }
        if (i + 1 == chain->count)
            break;
        if (chain->cones[i].length_m < 2 * LEAST_PIECE_M && node->side == NONE &&
            node[1].side == NONE)
            continue;
        struct bs_cone_terms terms = bs_cone_terms(&chain->cones[i], &bin->tone);
        struct bs_transfer transfer = bs_cone_from_terms(&terms, chain->cones[i].flare);
        from = wave;
        wave = bs_wave_inward(&transfer, from);
        if (slopes)
            differentiate_cone(fit, node, &chain->cones[i], &terms, &transfer, from, wave, slopes);
    }
    return bs_wave_inward(&bin->cup, wave);
}

/* ln Z as the sensor reads it: through a small series impedance and a small shunt, with a gain. */
static double complex predict(const struct fit *fit, const struct chain *chain,
                              const struct bin *bin, double complex *slopes, double complex *shunts)
{
    const struct bs_tone *tone = &bin->tone;
    const double *values = fit->now.values;
    double share = tone->frequency_hz / REFERENCE_HZ;
    double complex turn = UNIT_M * tone->wavenumber_per_m;
    double series = bs_plane_impedance(&tone->air, fit->now.throat_radius_m);
    double shunt = 1 / bs_plane_impedance(&tone->air, fit->now.entrance_radius_m),
           lossy = cimag(turn) / sqrt(share);
    struct bs_wave wave = carry(fit, chain, bin, slopes, shunts);
    double complex per_flow = bs_reciprocal(wave.flow);
    double complex inner =
        wave.pressure * per_flow +
        series * (turn * values[ENTRANCE_MASS] + lossy * values[ENTRANCE_RESISTANCE]);
    double complex kept = bs_reciprocal(
        1 +
        inner * shunt * (turn * values[ENTRANCE_VOLUME] + lossy * values[ENTRANCE_CONDUCTANCE]));
    if (slopes) {
        double complex by_series = kept * bs_reciprocal(inner), by_shunt = -inner * kept * shunt;
        double complex scale = by_series * per_flow * per_flow;
        for (size_t i = WALL_LOSS; i < unknown_count(fit); i++)
            slopes[i] *= scale;
        for (size_t i = 0; i < fit->now.knot_count; i++)
            shunts[i] *= scale;
        const double complex sensor[WALL_LOSS] = {1,
                                                  share,
                                                  I,
                                                  I * share,
                                                  by_series * series * turn,
                                                  by_series * series * lossy,
                                                  by_shunt * turn,
                                                  by_shunt * lossy};
        memcpy(slopes, sensor, sizeof sensor);
    }
    return clog(inner * kept) + values[GAIN] + share * values[GAIN_SLOPE] +
           I * (values[PHASE] + share * values[PHASE_SLOPE]);
}

static double complex wrapped(double complex logarithm)
{
    return bs_complex(creal(logarithm), remainder(cimag(logarithm), 2 * M_PI));
}

static void store_row(const double complex *values, size_t count, double weight, double *columns,
                      size_t rows)
{
    for (size_t i = 0; i < count; i++, columns += rows) {
        columns[0] = weight * creal(values[i]);
        columns[1] = weight * cimag(values[i]);
    }
}

static double evaluate(struct fit *fit, bool with_jacobian)
{
    struct chain chain;
    double complex slopes[MOST_UNKNOWNS], shunts[MOST_KNOTS] = {0};
    double sum = make_chain(fit, &chain) ? 0 : INFINITY;
    for (size_t i = 0; i < fit->bin_count && isfinite(sum); i++) {
        struct bin *bin = &fit->bins[i];
        memset(slopes, 0, unknown_count(fit) * sizeof *slopes);
        bin->residual = wrapped(bin->measured - bin->curvature -
                                predict(fit, &chain, bin, with_jacobian ? slopes : NULL,
                                        with_jacobian ? shunts : NULL));
        double weight = bin->sigma > 0 ? 1 / bin->sigma : 1;
        sum += weight * weight * creal(bin->residual * conj(bin->residual));
        if (with_jacobian) {
            store_row(slopes, unknown_count(fit), weight, fit->jacobian + 2 * i,
                      2 * fit->bin_count);
            store_row(shunts, fit->now.knot_count, weight, fit->shunts + 2 * i, 2 * fit->bin_count);
        }
    }
    clear_chain(&chain);
    return isfinite(sum) ? sum : INFINITY;
}

double bs_fit_misfit(struct fit *fit)
{
    return evaluate(fit, false);
}

double bs_fit_differentiate(struct fit *fit)
{
    free(fit->jacobian);
    free(fit->shunts);
    fit->jacobian = bs_alloc(2 * fit->bin_count * unknown_count(fit), sizeof *fit->jacobian);
    fit->shunts = bs_alloc(2 * fit->bin_count * fit->now.knot_count, sizeof *fit->shunts);
    return evaluate(fit, true);
}

void bs_fit_correct_bins(struct fit *fit)
{
    struct chain chain;
    bool ok = make_chain(fit, &chain);
    for (struct bin *bin = fit->bins; ok && bin < fit->bins + fit->bin_count; bin++) {
        double complex middle = bin->spread_hz > 0 ? predict(fit, &chain, bin, NULL, NULL) : 0;
        struct bin beside = *bin;
        bin->curvature = 0;
        for (int side = -1; side <= 1 && bin->spread_hz > 0; side += 2) {
            beside.tone =
                bs_tone_make(&bin->tone.air, bin->tone.frequency_hz + side * bin->spread_hz, 0);
            bin->curvature +=
                bin->side_weight * wrapped(predict(fit, &chain, &beside, NULL, NULL) - middle);
        }
    }
    clear_chain(&chain);
}
