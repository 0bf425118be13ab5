/* The search for a leak. To first order, an admittance y at a place changes Z by -y p^2. The bore
 * can mimic much of that by widening, so only what no other unknown explains counts. */
#include "analysis/reconstruction/fit.h"

#include "base/memory.h"
#include "base/number.h"

#include <math.h>

#define WORTH_TRYING_SIGMAS 4.0
#define FOUND_SIGMAS 8.0
#define LEAST_STEP_M 0.015
#define BEND_CHORD_M 0.02
#define LEAST_STRAIGHTENED_SHARE 0.3

/* A crack, which is a resistance; a pinhole; and a hole, which is a mass. */
static const double radii_m[] = {0.00005, 0.00025, 0.0008};

/* Gives the admittance that fits best, and its uncertainty. */
static double test(const struct fit *fit, const struct bs_banded *posterior, size_t knot,
                   const double complex *shapes, double *column, double *uncertainty)
{
    size_t rows = 2 * fit->bin_count;
    const double *shunt = fit->shunts + knot * rows;
    double along = 0, overlaps[MOST_UNKNOWNS];
    for (size_t i = 0; i < fit->bin_count; i++) {
        double complex value = shapes[i] * bs_complex(shunt[2 * i], shunt[2 * i + 1]);
        column[2 * i] = creal(value);
        column[2 * i + 1] = cimag(value);
        along += creal(conj(value) * fit->bins[i].residual) / fit->bins[i].sigma;
    }
    bs_dot_columns(column, fit->jacobian, posterior->count, rows, overlaps);
    double whole = bs_dot(column, column, rows), own = whole;
    for (size_t i = 0; i < posterior->count; i++) {
        const double *cells = bs_banded_at(posterior, i, i);
        own -= overlaps[i] *
               (2 * bs_dot(cells, overlaps + i, posterior->count - i) - cells[0] * overlaps[i]);
    }
    own = fmax(own, 1e-10 * whole);
    *uncertainty = 1 / sqrt(own);
    return (along - bs_dot(overlaps, posterior->right, posterior->count)) / own;
}

bool bs_fit_add_leak(struct fit *fit, double *least_leaks)
{
    struct estimate *now = &fit->now;
    struct bs_banded posterior;
    double complex *shapes = bs_alloc(fit->bin_count, sizeof *shapes);
    double *column = bs_alloc(2 * fit->bin_count, sizeof *column);
    double best = WORTH_TRYING_SIGMAS, leak[SIDE_TERMS] = {0};
    double flare_m = bs_fit_flare_m(fit);
    bool ok = bs_fit_posterior(fit, &posterior);
    for (size_t shape = 0; ok && shape < BS_COUNT(radii_m); shape++) {
        for (size_t i = 0; i < fit->bin_count; i++)
            shapes[i] = bs_leak_shape(&fit->bins[i].tone, radii_m[shape]);
        double tried_m = -INFINITY, uncertainty = INFINITY, admittance = 0;
        for (size_t knot = 0; now->knots_m[knot] <= flare_m; knot++) {
            if (now->knots_m[knot] > tried_m + LEAST_STEP_M) {
                tried_m = now->knots_m[knot];
                admittance = test(fit, &posterior, knot, shapes, column, &uncertainty);
            }
            if (least_leaks && shape == 1)
                least_leaks[knot] = FOUND_SIGMAS * uncertainty;
            if (admittance <= best * uncertainty * (1 + 1e-9))
                continue;
            best = admittance / uncertainty;
            leak[SIDE_PLACE] = fmax(tried_m, 0.002) / UNIT_M;
            leak[SIDE_SIZE] = log(admittance);
            leak[SIDE_SHAPE] = log(radii_m[shape]);
        }
    }
    free(shapes);
    free(column);
    bs_banded_clear(&posterior);
    if (best == WORTH_TRYING_SIGMAS || now->leak_count == MOST_LEAKS)
        return false;
    for (size_t i = 0; i < SIDE_TERMS; i++)
        now->values[fit->first_leak + SIDE_TERMS * now->leak_count + i] = leak[i];
    now->pads[now->leak_count++] = 0;
    return true;
}

double bs_fit_bend_per_m(const struct fit *fit, size_t hole)
{
    const struct estimate *now = &fit->now;
    bool closes = false;
    for (size_t i = 0; i < fit->request->impedance_count; i++)
        closes = closes || fit->request->impedances[i].closed[hole] >= 1;
    double x_m = UNIT_M * now->values[FIRST_SIDE + SIDE_TERMS * hole + SIDE_PLACE];
    double room_m = fmin(x_m - fit->start_m, now->knots_m[now->knot_count - 1] - x_m);
    double chord_m = fmin(BEND_CHORD_M, room_m / 3), bend = 0;
    /* The band smooths the bend itself, so the slopes are taken a little way off. */
    for (int side = -1; closes && chord_m > BEND_CHORD_M / 4 && side <= 1; side += 2)
        bend += (bs_fit_log_radius(fit, x_m + 2 * side * chord_m) -
                 bs_fit_log_radius(fit, x_m + side * chord_m)) /
                chord_m;
    return bend;
}

/* In Webster's equation, a mass M at the side of an area S equals a bend of rho / (M S). Without
 * that bend b, the radius beyond is smaller by the share b r0^2 times the integral of dx / r^2. */
void bs_fit_trade_bend_for_leak(struct fit *fit, size_t hole, double gap_radius_m)
{
    struct estimate *now = &fit->now;
    double *logs = now->values + fit->first_knot, bend_per_m = bs_fit_bend_per_m(fit, hole);
    double place = now->values[FIRST_SIDE + SIDE_TERMS * hole + SIDE_PLACE];
    double last_m = UNIT_M * place, log_radius = bs_fit_log_radius(fit, last_m), share = 1;
    for (size_t knot = 0, next = hole + 1; knot < now->knot_count; knot++) {
        if (now->knots_m[knot] <= last_m)
            continue;
        share -= bend_per_m * (now->knots_m[knot] - last_m) * exp(2 * (log_radius - logs[knot]));
        share = fmax(share, LEAST_STRAIGHTENED_SHARE);
        last_m = now->knots_m[knot];
        logs[knot] += log(share);
        for (double *side = now->values + FIRST_SIDE + SIDE_TERMS * next;
             next < fit->request->hole_count && UNIT_M * side[SIDE_PLACE] <= last_m;
             next++, side += SIDE_TERMS)
            side[SIDE_SIZE] += log(share);
    }
    now->pads[now->leak_count] = hole + 1;
    double *leak = now->values + fit->first_leak + SIDE_TERMS * now->leak_count++;
    leak[SIDE_PLACE] = place;
    leak[SIDE_SIZE] = log(bend_per_m * M_PI * exp(2 * log_radius) /
                          (2 * M_PI * BS_LEAK_HZ * fit->request->model.air.density_kg_m3));
    leak[SIDE_SHAPE] = log(gap_radius_m);
}
