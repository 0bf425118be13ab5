/* What explains the difference between two instruments, and how much of it nothing explains. */
#include "analysis/comparison/comparison.h"

#include "analysis/reconstruction/reconstruction.h"
#include "base/memory.h"

#include <math.h>

#define WELL_EXPLAINED 0.95
#define CLEARLY_MORE 0.02
#define FAR_OVER_NOISE 3.0
#define CLEAR_SIGMAS 3.0
#define UNSCANNED_AIR_CENTS 3.0 /* the part that no probe reached may be 1 K off */
#define CENTS_PER_KELVIN 2.95
#define LENGTH_DOUBT 0.01

static struct bs_flaw_search locate(const struct bs_comparison *comparison,
                                    const struct bs_bore *guide)
{
    return bs_flaw_locate(guide, &comparison->guide_branches, &comparison->model.air,
                          &comparison->sides[0].impedance, &comparison->sides[1].impedance);
}

/* A guide that is wrong before the flaw hides it. The first impedance then gives a better one. */
static void locate_in_fitted_bore(struct bs_comparison *comparison, struct bs_flaw_search *search)
{
    const struct bs_bore *given = &comparison->guide;
    struct bs_reconstruction_request request = {
        .impedances = &(struct bs_measured_fingering){.name = "the first",
                                                      .impedance = &comparison->sides->impedance},
        .impedance_count = 1,
        .model = comparison->model,
        .entrance_radius_m = given->points->radius_m,
        .rim_radius_m = given->points[given->count - 1].radius_m};
    request.model.spherical = false;
    struct bs_reconstruction found = {0};
    struct bs_warnings ignored = {0};
    struct bs_error why;
    struct bs_bore fitted = {0};
    if (bs_reconstruct(&request, &found, &ignored, &why))
        for (size_t i = 0; i < found.radius_count; i++)
            bs_bore_add(&fitted, given->points->x_m + found.radii[i].x_m, found.radii[i].radius_m);
    struct bs_flaw_search other =
        bs_bore_check(&fitted, &why) ? locate(comparison, &fitted) : *search;
    if (other.found && other.flaw.x_m < given->points[given->count - 1].x_m &&
        (!search->found || other.flaw.explained > search->flaw.explained + CLEARLY_MORE)) {
        *search = other;
        if (other.examined.from_m < -given->points[given->count - 1].x_m)
            search->examined.from_m = -given->points[given->count - 1].x_m;
        bs_warnings_add(&comparison->warnings,
                        "the bore of --bore does not match the first impedance, so the search used "
                        "a bore that was fitted to that impedance");
        if (fabs(found.length_m - bs_bore_length_m(given)) >
            CLEAR_SIGMAS * found.length_uncertainty_m + LENGTH_DOUBT * found.length_m)
            bs_warnings_add(&comparison->warnings,
                            "the fitted bore is %.0f mm long, but --bore is %.0f mm long; find the "
                            "place by x_mm, its distance from the mouthpiece end",
                            1000 * found.length_m, 1000 * bs_bore_length_m(given));
    }
    bs_bore_clear(&fitted);
    bs_warnings_clear(&ignored);
    bs_reconstruction_clear(&found);
}

/* What the impedances differ by, with no cause fitted. */
static struct bs_account plain_account(const struct bs_comparison *comparison, double left)
{
    struct bs_difference *difference =
        bs_difference_new(&comparison->model.air, &comparison->sides[0].impedance,
                          &comparison->sides[1].impedance, BS_DIFFERENCE_HIGH_HZ, NAN);
    struct bs_account account =
        bs_difference_account(difference, left * left * (double)difference->count);
    free(difference);
    return account;
}

static bool is_drawing(const struct bs_side *side)
{
    return side->bore.count && !side->profile;
}

struct bs_flaw_search bs_comparison_seek_flaw(struct bs_comparison *comparison)
{
    const struct bs_side *first = comparison->sides, *second = first + 1;
    /* All that two drawings differ by is in their files. */
    bool drawings = is_drawing(first) && is_drawing(second);
    if (drawings || !comparison->guide.count)
        return (struct bs_flaw_search){.account =
                                           plain_account(comparison, drawings ? 0 : INFINITY),
                                       .examined = BS_NOT_EXAMINED};
    struct bs_flaw_search search = locate(comparison, &comparison->guide);
    if (!first->bore.count && !second->bore.count && !comparison->guide_branches.count &&
        search.account.differs && !search.guide_matches && search.flaw.explained < WELL_EXPLAINED)
        locate_in_fitted_bore(comparison, &search);
    return search;
}

/* Carries the waves from one end of the bore to the other: from its last point to its first. */
static void carry(const struct bs_bore *bore, const struct bs_air *air,
                  const struct bs_impedance *like, struct bs_wave *waves)
{
    struct bs_waveguide guide = bs_waveguide_of_bore(bore, BS_CLOSED);
    bs_waveguide_sweep(&guide, air, like->frequencies_hz, like->count, &waves, 1);
    bs_waveguide_clear(&guide);
}

/* A side's bore between two depths, seen from the bell. */
static struct bs_bore inward_part(const struct bs_side *side, double from_m, double to_m)
{
    struct bs_bore outer = bs_bore_beyond(&side->bore, -to_m), reversed = bs_bore_reversed(&outer);
    struct bs_bore part = bs_bore_beyond(&reversed, from_m);
    bs_bore_clear(&outer);
    bs_bore_clear(&reversed);
    return part;
}

/* The first's impedance is carried out through its own radii, and back in through the second's.
 * Gives the RMS by which the second's still differs from that. */
static double left_by_radii(const struct bs_comparison *comparison)
{
    const struct bs_side *first = comparison->sides, *second = first + 1;
    double from_m = -fmin(first->bore.points[first->bore.count - 1].x_m,
                          second->bore.points[second->bore.count - 1].x_m);
    double to_m = -comparison->guide.points->x_m;
    if (!(to_m > from_m + BS_SAME_DEPTH_M))
        return INFINITY;
    struct bs_impedance carried = first->impedance;
    carried.values = bs_alloc(carried.count, sizeof *carried.values);
    struct bs_wave *waves = bs_alloc(carried.count, sizeof *waves);
    struct bs_bore out = inward_part(first, from_m, to_m),
                   other = inward_part(second, from_m, to_m);
    struct bs_bore in = bs_bore_reversed(&other);
    for (size_t i = 0; i < carried.count; i++)
        waves[i] = (struct bs_wave){first->impedance.values[i], -1};
    carry(&out, &comparison->model.air, &carried, waves);
    for (size_t i = 0; i < carried.count; i++)
        waves[i].flow = -waves[i].flow;
    carry(&in, &comparison->model.air, &carried, waves);
    for (size_t i = 0; i < carried.count; i++)
        carried.values[i] = waves[i].pressure / waves[i].flow;
    struct bs_difference *difference = bs_difference_new(
        &comparison->model.air, &carried, &second->impedance, BS_DIFFERENCE_HIGH_HZ, NAN);
    double left = bs_difference_account(difference, 0).whole;
    free(difference);
    free(waves);
    free(carried.values);
    bs_bore_clear(&out);
    bs_bore_clear(&other);
    bs_bore_clear(&in);
    return left;
}

static void review_account(struct bs_comparison *comparison, const struct bs_flaw_search *search)
{
    const struct bs_account *account = &comparison->account;
    const struct bs_side *first = comparison->sides, *second = first + 1;
    if (isnan(account->whole) && !(first->bore.count && second->bore.count))
        bs_warnings_add(&comparison->warnings,
                        "the two impedances share too few frequencies between 80 and 2500 Hz, so "
                        "no dent or leak was looked for");
    if (search->pulled_m != 0 && !comparison->radius_count)
        bs_warnings_add(&comparison->warnings,
                        "the second tube seems about %.0f mm %s, as if a slide or a joint had "
                        "moved; put it back, and measure again to look for a dent or a leak",
                        1000 * fabs(search->pulled_m), search->pulled_m > 0 ? "longer" : "shorter");
    else if (search->found && !account->open &&
             account->unexplained > FAR_OVER_NOISE * account->noise &&
             isnan(search->examined.least.share))
        bs_warnings_add(
            &comparison->warnings,
            "one fault leaves much more unexplained than the noise does; two faults that "
            "are near each other look like one between them");
    if (!account->open)
        return;
    bs_warnings_add(
        &comparison->warnings, "the two differ, and %s; %s",
        account->unexplained < account->whole ? "only a part of that is explained"
                                              : "the cause was not located",
        !comparison->guide.count ? "give the instrument's --bore to look for it"
        : search->at_end
            ? "it seems to be at the open end, where damage cannot be told apart from a "
              "change of the room"
        : is_drawing(first) || is_drawing(second)
            ? "the instrument may differ from its drawing in many places, or the model may be wrong"
            : "there may be several faults, or a slide or the mouthpiece may have moved");
}

static void review_ringing(struct bs_comparison *comparison)
{
    const struct bs_side *first = comparison->sides, *second = first + 1;
    struct bs_ringing_shift *shift = &comparison->ringing;
    *shift = (struct bs_ringing_shift){NAN, NAN, NAN, NAN, false};
    if (!first->profile || !second->profile)
        return;
    *shift = bs_ringing_compare(first->takes, second->takes);
    double even_cents =
        shift->mean_cents - bs_cents(second->profile->air.speed_m_s, first->profile->air.speed_m_s);
    double air_cents = CENTS_PER_KELVIN * hypot(first->profile->celsius_uncertainty,
                                                second->profile->celsius_uncertainty);
    comparison->rings_otherwise =
        shift->uneven ||
        fabs(even_cents) >
            UNSCANNED_AIR_CENTS + CLEAR_SIGMAS * hypot(air_cents, shift->mean_uncertainty_cents);
    double deepest_mm = -1000 * fmax(first->bore.points->x_m, second->bore.points->x_m);
    if (comparison->rings_otherwise && !comparison->account.differs && !comparison->change_count &&
        !comparison->flawed)
        bs_warnings_add(&comparison->warnings,
                        "something has changed further in than %g mm, or at the loudspeaker: the "
                        "resonances of the whole instrument have moved by %.1f cents RMS",
                        deepest_mm, hypot(even_cents, shift->uneven_cents));
}

void bs_comparison_review(struct bs_comparison *comparison, const struct bs_flaw_search *search)
{
    const struct bs_side *first = comparison->sides, *second = first + 1;
    comparison->account = search->account;
    if (comparison->radius_count && (first->profile || second->profile) && !comparison->flawed) {
        comparison->account = plain_account(comparison, left_by_radii(comparison));
    } else if (comparison->change_count && comparison->flawed) {
        /* The two causes were not fitted together, so what they leave is not known. */
        comparison->account.unexplained = NAN;
        comparison->account.open = false;
    }
    review_account(comparison, search);
    review_ringing(comparison);
}
