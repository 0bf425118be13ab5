/* Each impedance is carried along the guide as a wave of unit flow at the entrance. By reciprocity,
 * a series impedance z and a shunt admittance y at one place change the input impedance by
 * z U1 U2 - y p1 p2, with the two waves taken there. Only at the true place do a z and a y that are
 * smooth in frequency fit the difference. */
#include "analysis/flaw_location.h"

#include "base/memory.h"
#include "bore/branch.h"
#include "bore/model.h"

#include <math.h>

#define OPEN_END_RADII 1.5
#define STEP_M 0.001
#define LEAST_PULL_M 0.001 /* two mountings on one head can differ by this */
#define LEAST_EXPLAINED 0.7
#define FULLY_EXPLAINED 0.99
#define BETTER 0.9
/* RMS, of the reflection coefficient. Ends that differ leave the second even at low frequencies. */
#define LEAST_DIFFERENCE 2e-4
#define LEAST_BESIDE_THE_END 0.01
#define GROSS_DIFFERENCE 0.3
#define CLEARLY_NEARER 0.25 /* a ratio of squares */
#define NOISE_DOUBT 0.5     /* of its squares: no smaller excess is trusted */
#define SURE_MARGIN 1.4     /* over the dent that only just shows */
#define LEAK_MARGIN 1.5     /* more, since gain and air take up a part of what a leak does */
enum {
    BAND_HALVINGS = 2,
    FLAW_TERMS = 3,
};

enum suspect {
    EITHER,
    FIRST,
    SECOND,
};

struct hunt {
    const struct bs_bore *guide;
    const struct bs_branches *branches;
    const struct bs_air *air;
    struct bs_difference *difference;
    enum suspect suspect;
    struct bs_flaw best;
    double left;     /* the squares that it leaves */
    double pulled_m; /* if a longer tube is sought */
    /* At each place that was tried: its x and radius, and the dent and the leak that give a unit of
     * squares. */
    double *places_m, *radii_m, *depths_m, *admittances;
    size_t place_count;
};

double bs_leak_diameter_m(const struct bs_air *air, double admittance)
{
    struct bs_tone tone = bs_tone_make(air, BS_LEAK_HZ, 0);
    double low_m = 1e-5, high_m = 0.01;
    while (high_m > 1.001 * low_m) {
        struct bs_branch hole = bs_branch_leak(0, sqrt(low_m * high_m));
        *(cabs(bs_hole_transfer(&hole, 0.01, &tone).c) < admittance ? &low_m : &high_m) =
            hole.radius_m;
    }
    return low_m + high_m;
}

/* A hole's admittance lies between those of a resistance and of a mass. */
static void leak_shapes(double hz, double complex *shapes)
{
    shapes[0] = 1;
    shapes[1] = (1 - I) * sqrt(BS_LEAK_HZ / hz / 2);
    shapes[2] = -I * (BS_LEAK_HZ / hz);
}

/* A dent takes from the air's spring as it adds to its mass; the further term is for its width. */
static void dent_terms(const struct bs_air *air, double radius_m,
                       const struct bs_difference_bin *bin, double complex *terms)
{
    double plane = bs_plane_impedance(air, radius_m), omega = 2 * M_PI * bin->tone.frequency_hz;
    const struct bs_wave *waves = bin->waves;
    terms[0] =
        -I * omega / (air->density_kg_m3 * air->speed_m_s * air->speed_m_s) *
        (waves[0].pressure * waves[1].pressure + plane * plane * waves[0].flow * waves[1].flow);
    terms[1] = terms[0] * omega * omega;
}

/* Gives the squares that are left. */
static double fit_flaw(const struct bs_air *air, double radius_m,
                       const struct bs_difference *difference, struct bs_flaw *flaw)
{
    struct bs_least_squares problem = {.terms = BS_COMMON_TERMS + (flaw->leak ? FLAW_TERMS : 2)};
    double complex terms[FLAW_TERMS] = {0}, admittance = 0;
    for (const struct bs_difference_bin *bin = difference->bins;
         bin < difference->bins + difference->count; bin++) {
        if (flaw->leak)
            leak_shapes(bin->tone.frequency_hz, terms);
        else
            dent_terms(air, radius_m, bin, terms);
        for (size_t i = 0; flaw->leak && i < FLAW_TERMS; i++)
            terms[i] *= -bin->waves[0].pressure * bin->waves[1].pressure;
        bs_difference_add_bin(&problem, bin, terms);
    }
    double unknowns[BS_MOST_TERMS] = {0}, left = bs_least_squares_solve(problem, unknowns);
    leak_shapes(BS_LEAK_HZ, terms);
    for (size_t i = 0; i < FLAW_TERMS; i++)
        admittance += unknowns[BS_COMMON_TERMS + i] * terms[i];
    flaw->speed_ratio = bs_difference_better_ratio(difference, unknowns);
    flaw->volume_m3 = flaw->leak ? NAN : unknowns[BS_COMMON_TERMS];
    flaw->leak_pa_s_m3 = flaw->leak ? 1 / cabs(admittance) : NAN;
    flaw->in_first = flaw->leak && creal(admittance) < cimag(admittance);
    return left;
}

/* A joint or a slide that is pulled out adds to both the air's spring and its mass. */
static void try_pull(struct hunt *hunt, double x_m, double radius_m)
{
    const struct bs_difference *difference = hunt->difference;
    struct bs_least_squares problem = {.terms = BS_COMMON_TERMS + 2};
    double plane = bs_plane_impedance(hunt->air, radius_m), unknowns[BS_MOST_TERMS] = {0};
    for (const struct bs_difference_bin *bin = difference->bins;
         bin < difference->bins + difference->count; bin++) {
        const struct bs_wave *waves = bin->waves;
        double wavenumber = 2 * M_PI * bin->tone.frequency_hz / hunt->air->speed_m_s;
        double complex term =
            I * wavenumber *
            (plane * waves[0].flow * waves[1].flow - waves[0].pressure * waves[1].pressure / plane);
        bs_difference_add_bin(&problem, bin,
                              (double complex[]){term, term * wavenumber * wavenumber});
    }
    double left = bs_least_squares_solve(problem, unknowns);
    if (left < hunt->left) {
        hunt->left = left;
        hunt->best.x_m = x_m;
        hunt->pulled_m = unknowns[BS_COMMON_TERMS];
    }
}

/* An open hole in one bore looks much like one in the other, further out. If one of the impedances
 * is plainly that of the guide, the hole is in the other. */
static enum suspect find_suspect(const struct hunt *hunt)
{
    struct bs_waveguide sound = bs_model_waveguide(
        &(struct bs_model){.air = *hunt->air, .branches = hunt->branches}, hunt->guide);
    double plane = bs_plane_impedance(hunt->air, bs_bore_narrowest_m(hunt->guide)),
           squares[2] = {0};
    for (size_t k = 0; k < hunt->difference->count; k++) {
        const struct bs_difference_bin *bin = &hunt->difference->bins[k];
        double complex modelled = bs_waveguide_impedance(&sound, &bin->tone);
        for (size_t i = 0; i < 2; i++)
            squares[i] +=
                pow(cabs(1 / (1 + bin->waves[i].pressure / plane) - 1 / (1 + modelled / plane)), 2);
    }
    bs_waveguide_clear(&sound);
    return squares[0] < CLEARLY_NEARER * squares[1]   ? SECOND
           : squares[1] < CLEARLY_NEARER * squares[0] ? FIRST
                                                      : EITHER;
}

static void try_place(struct hunt *hunt, double x_m, double radius_m)
{
    const struct bs_difference *difference = hunt->difference;
    for (int leak = 0; leak <= 1; leak++) {
        struct bs_flaw flaw = {.leak = leak, .x_m = x_m};
        double left = fit_flaw(hunt->air, radius_m, difference, &flaw);
        if (left < hunt->left &&
            (hunt->suspect == EITHER || (leak && flaw.in_first == (hunt->suspect == FIRST)))) {
            hunt->left = left;
            hunt->best = flaw;
        }
    }
    double squares = 0, leak_squares = 0;
    for (const struct bs_difference_bin *bin = difference->bins;
         bin < difference->bins + difference->count; bin++) {
        double complex terms[FLAW_TERMS];
        dent_terms(hunt->air, radius_m, bin, terms);
        squares += bs_squared(bs_times(bin->weight, terms[0]));
        /* Of a resistance and a mass, whichever shows less. */
        leak_squares += bs_squared(bin->weight) * bs_squared(bin->waves[0].pressure) *
                        bs_squared(bin->waves[1].pressure) *
                        fmin(pow(BS_LEAK_HZ / bin->tone.frequency_hz, 2), 1);
    }
    hunt->admittances[hunt->place_count] = 1 / sqrt(leak_squares);
    hunt->places_m[hunt->place_count] = x_m;
    hunt->radii_m[hunt->place_count] = radius_m;
    hunt->depths_m[hunt->place_count++] = 1 / (sqrt(squares) * M_PI * radius_m * BS_USUAL_DENT_M);
}

static void carry(struct bs_difference *difference, const struct bs_section *section)
{
    for (size_t k = 0; k < difference->count; k++)
        bs_sections_carry(section, 1, &difference->bins[k].tone, difference->bins[k].waves, 2);
}

static void search(struct hunt *hunt, void (*try_at)(struct hunt *, double x_m, double radius_m))
{
    const struct bs_bore *guide = hunt->guide;
    struct bs_bore reversed = bs_bore_reversed(guide);
    struct bs_branches backward = bs_branches_reversed(hunt->branches, bs_bore_length_m(guide));
    struct bs_waveguide cones = bs_model_waveguide(
        &(struct bs_model){.air = *hunt->air, .load = BS_CLOSED, .branches = &backward}, &reversed);
    bs_branches_clear(&backward);
    size_t most_places = (size_t)(2 * bs_bore_length_m(guide) / STEP_M) + 1;
    hunt->places_m = bs_alloc(4 * most_places, sizeof *hunt->places_m);
    hunt->radii_m = hunt->places_m + most_places;
    hunt->depths_m = hunt->radii_m + most_places;
    hunt->admittances = hunt->depths_m + most_places;
    double tried_m = 0;
    for (const struct bs_section *at = cones.sections; at < cones.sections + cones.count; at++) {
        if (at->two_port.transfer) {
            carry(hunt->difference, at);
            continue;
        }
        double steps = ceil(at->cone.length_m / STEP_M), step_m = at->cone.length_m / steps;
        for (int i = 0; i < steps; i++) {
            double radius_m = bs_cone_radius_m(&at->cone, (i + 1) / steps);
            carry(hunt->difference,
                  &(struct bs_section){
                      .cone = bs_cone_between(step_m, bs_cone_radius_m(&at->cone, i / steps),
                                              radius_m)});
            double reached_m = at->depth_m + (i + 1) * step_m;
            if (reached_m < tried_m + 0.7 * STEP_M || hunt->place_count == most_places)
                continue;
            tried_m = reached_m;
            try_at(hunt, guide->points[0].x_m + tried_m, radius_m);
        }
    }
    bs_waveguide_clear(&cones);
    bs_bore_clear(&reversed);
}

/* A dent shows if it makes a clear difference, and explains most of what would then be left. */
static struct bs_examined find_examined(const struct hunt *hunt, double left, double end_x_m)
{
    double clear = hunt->difference->least_clear;
    double hiding = (left - hunt->difference->noise) * LEAST_EXPLAINED / (1 - LEAST_EXPLAINED);
    size_t count = 0;
    for (size_t i = 0; i < hunt->place_count && hunt->places_m[i] < end_x_m; i++)
        if (SURE_MARGIN * sqrt(clear) * hunt->depths_m[i] <
            BS_EXAMINED_DENT_SHARE * hunt->radii_m[i])
            count = i + 1;
    if (!count)
        return BS_NOT_EXAMINED;
    struct bs_least_dent unit = bs_least_dent_of(hunt->depths_m, hunt->radii_m, count);
    double times = SURE_MARGIN * sqrt(fmax(clear, hiding));
    times = times * unit.share < BS_EXAMINED_DENT_SHARE ? times : NAN;
    return (struct bs_examined){
        -hunt->places_m[count - 1],
        -hunt->guide->points->x_m,
        {times * unit.share, times * unit.narrow_m},
        isnan(times) ? 0
                     : bs_leak_diameter_m(hunt->air, LEAK_MARGIN * times *
                                                         bs_most_of(hunt->admittances, count))};
}

/* What seems a flaw at the open end is another room, or a model's idea of the opening. */
static struct bs_flaw_search locate_below(double top_hz, double ratio, struct hunt hunt,
                                          const struct bs_impedance *first,
                                          const struct bs_impedance *second)
{
    struct bs_difference *difference = hunt.difference =
        bs_difference_new(hunt.air, first, second, top_hz, ratio);
    double whole = bs_difference_account(difference, 0).whole;
    hunt.left = difference->squares;
    hunt.suspect = whole > GROSS_DIFFERENCE ? find_suspect(&hunt) : EITHER;
    bool enough =
        whole >= (top_hz < BS_DIFFERENCE_HIGH_HZ ? LEAST_BESIDE_THE_END : LEAST_DIFFERENCE);
    if (difference->count && (enough || top_hz == BS_DIFFERENCE_HIGH_HZ))
        search(&hunt, try_place);
    struct bs_flaw_search result = {.flaw = hunt.best, .guide_matches = hunt.suspect != EITHER};
    double excess = fmax(difference->squares - difference->noise, NOISE_DOUBT * difference->noise);
    /* Neighbouring frequencies share a stated error, and the losses of other air. So all of either
     * can look like one flaw. */
    enough = enough && difference->squares - hunt.left > difference->least_flaw;
    result.flaw.explained = enough ? fmin((difference->squares - hunt.left) / excess, 1) : 0;
    struct bs_bore_point rim = hunt.guide->points[hunt.guide->count - 1];
    /* No room makes a gross difference. */
    double end_x_m = rim.x_m - fmax(OPEN_END_RADII * rim.radius_m,
                                    result.guide_matches ? 0 : hunt.air->speed_m_s / top_hz / 2);
    result.at_end = result.flaw.explained > 0 && result.flaw.x_m >= end_x_m;
    result.found = !result.at_end && result.flaw.explained >= LEAST_EXPLAINED;
    double left = result.found ? hunt.left : difference->squares;
    result.account = bs_difference_account(difference, left);
    result.examined = find_examined(&hunt, left, end_x_m);
    free(hunt.places_m);
    free(difference);
    return result;
}

/* Other air takes up most of what a longer tube does, and the rest can look like a dent. So this is
 * tried with the same air. */
static void consider_pull(struct hunt hunt, const struct bs_impedance *first,
                          const struct bs_impedance *second, struct bs_flaw_search *result)
{
    hunt.difference = bs_difference_new(hunt.air, first, second, BS_DIFFERENCE_HIGH_HZ, 1);
    hunt.left = INFINITY;
    search(&hunt, try_pull);
    struct bs_account pulled = bs_difference_account(hunt.difference, hunt.left);
    if (!pulled.open && fabs(hunt.pulled_m) > LEAST_PULL_M &&
        pulled.unexplained < BETTER * result->account.unexplained) {
        result->found = result->at_end = false;
        result->pulled_m = hunt.pulled_m;
        result->account = pulled;
        result->examined = BS_NOT_EXAMINED;
    }
    free(hunt.places_m);
    free(hunt.difference);
}

/* The open end matters less at low frequencies, where a real flaw that it hid may show. */
struct bs_flaw_search bs_flaw_locate(const struct bs_bore *guide,
                                     const struct bs_branches *branches, const struct bs_air *air,
                                     const struct bs_impedance *first,
                                     const struct bs_impedance *second)
{
    struct hunt hunt = {.guide = guide, .branches = branches, .air = air};
    struct bs_flaw_search whole = locate_below(BS_DIFFERENCE_HIGH_HZ, NAN, hunt, first, second);
    /* With the flaw known, the air is known better too. */
    if (whole.flaw.explained > LEAST_EXPLAINED / 2 && whole.flaw.explained < FULLY_EXPLAINED &&
        whole.account.whole < GROSS_DIFFERENCE) {
        struct bs_flaw_search again =
            locate_below(BS_DIFFERENCE_HIGH_HZ, whole.flaw.speed_ratio, hunt, first, second);
        whole = again.found && again.account.unexplained < BETTER * whole.account.unexplained
                    ? again
                    : whole;
    }
    struct bs_flaw_search low = whole;
    for (int halvings = 1; low.at_end && halvings <= BAND_HALVINGS; halvings++)
        low = locate_below(ldexp(BS_DIFFERENCE_HIGH_HZ, -halvings), NAN, hunt, first, second);
    whole.at_end = whole.at_end && whole.flaw.explained >= LEAST_EXPLAINED;
    struct bs_flaw_search result = low.found ? low : whole;
    if (result.account.differs && !result.guide_matches)
        consider_pull(hunt, first, second, &result);
    return result;
}
