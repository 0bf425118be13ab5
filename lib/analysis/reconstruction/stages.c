/* The course of a fit. The lowest resonances fix a rough bore, and the top frequency is then raised
 * in steps, so that each fit starts near its answer. Last come the features and the leaks. */
#include "analysis/reconstruction/fit.h"

#include "base/memory.h"
#include "base/progress.h"

#include <math.h>
#include <string.h>

#define FIRST_RESONANCES 2.5
#define CHOICE_RESONANCES 6.0 /* the guesses compete up to here */
#define STAGE_RATIO 1.6
#define LEAST_STAGE_RATIO 1.2
#define LOOSE_ROUGHNESS 5.0
#define FIRST_ROUGHNESS 2.0
/* No bin is trusted further than this: on the way, and in the end. */
#define EARLY_SIGMA 0.005
#define LEAST_SIGMA 0.0005
#define MOST_LEAK_UNCERTAINTY 0.1
/* In a flare, the bore can mimic most of a leak. So its size may be this unsure, if it leaves no
 * more than that many times the noise, and so no error of the model that it could stand for. */
#define MOST_FLARE_LEAK_UNCERTAINTY 0.33
#define ONLY_NOISE 1.5
#define LEAST_FLARE_LEAK_M 0.00025
#define NEEDED_LEAK_COST 0.25 /* against the cost without it */
#define LEAST_LEAK_GAIN 0.15  /* as a share of the cost */
/* Residuals of ln Z: a bin that is lost, and the RMS of fits that are ever worse. */
#define LOST_RESIDUAL 0.6
#define LEAKY_RESIDUAL 0.03
#define POOR_RESIDUAL 0.06
#define HOPELESS_RESIDUAL 0.3
#define LEAST_BEND_PER_M 0.3
#define NOTABLE_COST 9.0
#define GOOD_COST 100.0 /* of a guess */
enum {
    POLISHINGS = 3,
    FIELD_SOLUTIONS = 2,
    LEAK_PLACES = 24,
    TRIED_PADS = 2,
};

struct guess {
    double inner_share, rim_share; /* as for bs_fit_guess() */
    bool leaky;
};

static void enter_band(struct fit *fit, double top_hz)
{
    fit->top_hz = top_hz;
    bs_fit_make_bins(fit);
    bs_fit_lay_knots(fit);
}

/* A stage goes only a little past where the bore so far loses track of the resonances. */
static void widen_band(struct fit *fit, double most_hz)
{
    double old_hz = fit->top_hz, top_hz = most_hz;
    enter_band(fit, most_hz);
    bs_fit_misfit(fit);
    for (const struct bin *bin = fit->bins; bin < fit->bins + fit->bin_count; bin++)
        if (bin->tone.frequency_hz > old_hz && cabs(bin->residual) > LOST_RESIDUAL)
            top_hz = fmin(top_hz, fmax(bin->tone.frequency_hz + fit->spacing_hz / 2,
                                       LEAST_STAGE_RATIO * old_hz));
    if (top_hz < most_hz) {
        fit->top_hz = top_hz;
        bs_fit_make_bins(fit);
    }
}

/* Weights that allow only for noise press the bore to explain all that it can. */
static void fit_loosely(struct fit *fit, int steps)
{
    bs_fit_correct_bins(fit);
    bs_fit_misfit(fit);
    bs_fit_weigh(fit, EARLY_SIGMA, false);
    bs_fit_set_prior(fit);
    bs_fit_descend(fit, steps, 0.05);
    /* Bins that no bore will fit, as at the ends of a real sensor's band, must not lead it. */
    if (bs_fit_residual(fit, false) > POOR_RESIDUAL) {
        for (struct bin *bin = fit->bins; bin < fit->bins + fit->bin_count; bin++)
            bin->sigma *= sqrt(fmax(cabs(bin->residual) / POOR_RESIDUAL, 1));
        bs_fit_descend(fit, steps, 0.05);
    }
}

static bool leaves_only_noise(const struct fit *fit, double least_sigma)
{
    return bs_fit_residual(fit, false) <
           ONLY_NOISE * hypot(bs_fit_residual(fit, true), least_sigma);
}

/* Drops the leak that is least sure, unless it is sure enough. Gives one past its index, or 0. */
static size_t drop_doubtful_leak(struct fit *fit)
{
    struct bs_banded posterior;
    bool ok = bs_fit_posterior(fit, &posterior);
    bool only_noise = leaves_only_noise(fit, LEAST_SIGMA);
    double most = 1, *values = fit->now.values;
    size_t doubtful = 0, end = fit->first_leak + SIDE_TERMS * fit->now.leak_count;
    for (size_t side = fit->first_leak; side < end; side += SIDE_TERMS) {
        double diameter_m =
            bs_leak_diameter_m(&fit->request->model.air, exp(values[side + SIDE_SIZE]));
        bool in_flare = only_noise && diameter_m > LEAST_FLARE_LEAK_M &&
                        UNIT_M * values[side + SIDE_PLACE] > bs_estimate_length_m(&fit->now) / 2;
        double doubt = ok && diameter_m >= LEAST_LEAK_M
                           ? sqrt(*bs_banded_at(&posterior, side + SIDE_SIZE, side + SIDE_SIZE)) /
                                 (in_flare ? MOST_FLARE_LEAK_UNCERTAINTY : MOST_LEAK_UNCERTAINTY)
                           : INFINITY;
        if (doubt > most) {
            most = doubt;
            doubtful = side;
        }
    }
    bs_banded_clear(&posterior);
    if (!doubtful)
        return 0;
    size_t index = (doubtful - fit->first_leak) / SIDE_TERMS;
    memmove(values + doubtful, values + end - SIDE_TERMS, SIDE_TERMS * sizeof *values);
    fit->now.pads[index] = fit->now.pads[--fit->now.leak_count];
    return index + 1;
}

/* A leak stays if it is sure even when all that is left unexplained counts as error. */
static bool try_leak(struct fit *fit, double least_sigma, double *least_leaks)
{
    struct estimate without = fit->now;
    bs_fit_set_prior(fit);
    double before = bs_fit_linearise(fit), after = before;
    if (!bs_fit_add_leak(fit, least_leaks))
        return false;
    /* The bore that mimicked the leak gives way slowly. */
    for (double last = INFINITY; after < 0.9 * last;) {
        last = after;
        bs_fit_set_prior(fit);
        after = bs_fit_descend(fit, 8, 0.02);
    }
    bool kept = after < (1 - LEAST_LEAK_GAIN) * before;
    /* A narrow band can show that there is a leak long before it shows its size. */
    bool needed = fit->top_hz < fit->last_hz && after < NEEDED_LEAK_COST * before &&
                  leaves_only_noise(fit, least_sigma);
    /* An earlier leak that is now needless only stood in for this one. */
    for (size_t newest = fit->now.leak_count; kept && !needed;) {
        bs_fit_weigh(fit, least_sigma, true);
        bs_fit_linearise(fit);
        size_t dropped = drop_doubtful_leak(fit);
        kept = dropped != newest;
        if (!dropped || !kept)
            break;
        newest = newest > fit->now.leak_count ? dropped : newest;
        bs_fit_set_prior(fit);
        bs_fit_descend(fit, 8, 0.02);
    }
    if (!kept) {
        fit->now = without;
        bs_fit_misfit(fit);
    }
    bs_fit_set_prior(fit);
    return kept;
}

/* Gives the cost. The leak is held until the bore suits it, or else it would slide away. */
static double fit_with_leaking_pad(struct fit *fit, size_t pad, double gap_radius_m)
{
    fit->held_leak = fit->first_leak + SIDE_TERMS * fit->now.leak_count;
    bs_fit_trade_bend_for_leak(fit, pad, gap_radius_m);
    bs_fit_set_prior(fit);
    bs_fit_descend(fit, 8, 0.01);
    fit->held_leak = 0;
    bs_fit_set_prior(fit);
    return bs_fit_descend(fit, 12, 0.002);
}

static void try_pad(struct fit *fit, size_t pad)
{
    static const double gap_radii_m[] = {0.02, 0.0005}; /* with no losses, and with some */
    double before = bs_fit_descend(fit, 12, 0.002), least = before;
    const struct estimate without = fit->now;
    struct estimate best = without;
    for (size_t i = 0; i < BS_COUNT(gap_radii_m); i++) {
        fit->now = without;
        double cost = fit_with_leaking_pad(fit, pad, gap_radii_m[i]);
        if (cost < least) {
            least = cost;
            best = fit->now;
        }
    }
    bool clear = least < (1 - LEAST_LEAK_GAIN) * before;
    if (!clear && least < before - NOTABLE_COST && !fit->doubtful_pad)
        fit->doubtful_pad = &fit->request->holes[pad];
    fit->now = clear ? best : without;
    bs_fit_misfit(fit);
    bs_fit_set_prior(fit);
}

/* A pad that is a little open loses so little energy that a bend in the bore sounds nearly the
 * same, and no small step leads from the one to the other. So the sharpest bends at holes are
 * tried. */
static void try_pads(struct fit *fit)
{
    size_t holes = fit->request->hole_count;
    bool tried[BS_RECONSTRUCTION_MOST_HOLES] = {0};
    for (int tries = 0; tries < TRIED_PADS && fit->now.leak_count < MOST_LEAKS; tries++) {
        size_t pad = holes;
        double sharpest_per_m = LEAST_BEND_PER_M;
        for (size_t hole = 0; hole < holes; hole++)
            if (!tried[hole] && bs_fit_bend_per_m(fit, hole) > sharpest_per_m) {
                sharpest_per_m = bs_fit_bend_per_m(fit, hole);
                pad = hole;
            }
        if (pad == holes)
            return;
        tried[pad] = true;
        try_pad(fit, pad);
    }
}

/* Adds the large leak that suits the guess best. A bore mimics one only by going astray. */
static void guess_leak(struct fit *fit, double length_m)
{
    double least = INFINITY, best[SIDE_TERMS] = {0}, *leak = fit->now.values + fit->first_leak;
    double plane =
        bs_plane_impedance(&fit->request->model.air, exp(bs_fit_log_radius(fit, length_m / 2)));
    fit->now.leak_count = 1;
    for (int place = 0; place < LEAK_PLACES; place++)
        for (int size = -2; size <= 1; size++) {
            leak[SIDE_PLACE] = length_m / UNIT_M * (place + 0.5) / LEAK_PLACES;
            leak[SIDE_SIZE] = 1.2 * size - log(plane);
            leak[SIDE_SHAPE] = log(0.001);
            double cost = bs_fit_misfit(fit);
            if (cost < least) {
                least = cost;
                memcpy(best, leak, sizeof best);
            }
        }
    memcpy(leak, best, sizeof best);
}

/* Fits it up to `choice_hz`, and gives a cost by which guesses compare. */
static double follow_guess(struct fit *fit, const struct guess *guess, double length_m,
                           double choice_hz)
{
    fit->top_hz = fmin(fit->low_hz + FIRST_RESONANCES * fit->spacing_hz, fit->last_hz);
    bs_fit_make_bins(fit);
    bs_fit_guess(fit, length_m, guess->inner_share, guess->rim_share);
    if (guess->leaky)
        guess_leak(fit, length_m);
    fit_loosely(fit, 12);
    while (fit->top_hz < choice_hz) {
        if (bs_fit_residual(fit, false) > LEAKY_RESIDUAL && !fit->now.leak_count)
            try_leak(fit, EARLY_SIGMA, NULL);
        if (bs_fit_residual(fit, false) > HOPELESS_RESIDUAL)
            return INFINITY;
        widen_band(fit, fmin(STAGE_RATIO * fit->top_hz, choice_hz));
        fit_loosely(fit, 10);
    }
    for (size_t k = 0; k < fit->bin_count; k++)
        fit->bins[k].sigma = 2 * EARLY_SIGMA;
    return bs_fit_misfit(fit) + bs_fit_add_prior(fit, NULL);
}

/* A later guess must be clearly better than an earlier one. */
static void choose_guess(struct fit *fit, double length_m)
{
    static const struct guess guesses[] = {
        {0.95, BELL_RATIO, false}, /* brass */
        {1, 1, false},             /* a cylinder */
        {0.3, 3.5, false},         /* a cone */
        {0.95, BELL_RATIO, true},
        {1, 1, true},
    };
    const struct estimate first = fit->now;
    struct estimate best = first;
    double least = INFINITY,
           choice_hz = fmin(fit->low_hz + CHOICE_RESONANCES * fit->spacing_hz, fit->last_hz);
    /* With a cup, or a known bell, the first guess is the right kind, and is enough if it fits. */
    bool sure = fit->cup || fit->request->bell_count;
    for (size_t i = 0; i < BS_COUNT(guesses) && !((sure || guesses[i].leaky) && least < GOOD_COST);
         i++) {
        fit->now = first;
        double cost = follow_guess(fit, &guesses[i], length_m, choice_hz);
        if (cost < 0.7 * least - 10 || i == 0) {
            least = cost;
            best = fit->now;
        }
    }
    /* A leak that a bore of the wrong kind has found may be what the first guess lacked. */
    if (best.leak_count && least > GOOD_COST) {
        fit->now = best;
        if (follow_guess(fit, guesses, length_m, choice_hz) < least)
            best = fit->now;
    }
    fit->now = best;
    fit->top_hz = choice_hz;
}

static void raise_band(struct fit *fit)
{
    double last_hz = fit->last_hz;
    do {
        enter_band(fit, fit->top_hz);
        fit_loosely(fit, 6);
    } while (try_leak(fit, EARLY_SIGMA, NULL));
    /* A bell that is known must be given its true field before the band reaches its cut-off. */
    if (fit->request->bell_count)
        bs_fit_solve_field(fit);
    while (fit->top_hz < last_hz) {
        double stages = ceil(log(last_hz / fit->top_hz) / log(STAGE_RATIO));
        bs_progress("fitting the bore", fit->top_hz, 2 * last_hz);
        widen_band(fit, last_hz * pow(fit->top_hz / last_hz, 1 - 1 / stages));
        fit_loosely(fit, 6);
    }
}

static bool polish(struct fit *fit, double *least_dents, double *least_leaks)
{
    for (int round = 0; round < (fit->request->model.curved ? FIELD_SOLUTIONS : 1); round++) {
        bs_fit_solve_field(fit);
        bs_fit_correct_bins(fit);
        bs_fit_misfit(fit);
        bs_fit_weigh(fit, LEAST_SIGMA, false);
        bs_fit_set_prior(fit);
        bs_fit_descend(fit, 4, 0.05);
        if (round == 0)
            try_pads(fit);
    }
    fit->now.roughness = FIRST_ROUGHNESS;
    for (int round = 0, extra = 0; round < POLISHINGS + extra; round++) {
        bs_progress("fitting the bore", POLISHINGS + round, 2 * POLISHINGS + extra);
        bs_fit_weigh(fit, LEAST_SIGMA, true);
        if (!isfinite(bs_fit_linearise(fit)) || !bs_fit_find_features(fit, least_dents))
            return false;
        bs_fit_descend(fit, 4, 0.01);
        if (round == extra + 1 && extra < 2 * MOST_LEAKS)
            extra += (fit->now.leak_count && drop_doubtful_leak(fit)) ||
                     try_leak(fit, LEAST_SIGMA, least_leaks);
    }
    return true;
}

bool bs_fit_run(struct fit *fit, double length_m, double *least_dents, double *least_leaks)
{
    fit->now.roughness = LOOSE_ROUGHNESS;
    choose_guess(fit, length_m);
    raise_band(fit);
    return bs_fit_residual(fit, false) < HOPELESS_RESIDUAL && polish(fit, least_dents, least_leaks);
}
