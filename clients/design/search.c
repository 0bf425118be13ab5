#include "clients/design/search.h"

#include "acoustics/descent.h"
#include "base/number.h"
#include "base/progress.h"
#include "base/random.h"

#include <math.h>

/* Of sections that tune equally well, this prefers the one that changes least. */
#define MOVE_CENTS_PER_MM 0.05
#define NARROWING_CENTS_PER_MM 300.0
#define PROBE_SHARE 0.003 /* of the narrowest radius */
#define SMALL_GAIN_CENTS2 1e-4
#define ON_TARGET_CENTS 0.05
enum {
    RETREATS = 8 /* toward the start, each twice as far as the last */
};

struct context {
    struct search *search;
    size_t start;
    struct bs_error error;
};

/* The notes' misses, then each radius's move, then each one's narrowing. */
static bool find_misses(void *opaque, const double *radii_mm, double *misses)
{
    struct context *context = opaque;
    struct search *search = context->search;
    const struct freedom *freedom = search->freedom;
    double pitches_hz[MOST_NUMBERS];
    struct bs_bore section = workshop_cones(radii_mm, &freedom->lengths_mm);
    bool ok = trial_pitches(search->trial, &section, pitches_hz, &context->error);
    bs_bore_clear(&section);
    search->trials++;
    bs_progress("searching", (double)context->start, (double)search->starts);
    if (!ok)
        return false;
    goal_misses(search->goal, pitches_hz, misses);
    size_t count = freedom->start_mm.count;
    double *moves = misses + search->goal->note_count, *narrowings = moves + count;
    for (size_t i = 0; i < count; i++) {
        moves[i] = MOVE_CENTS_PER_MM * (radii_mm[i] - freedom->start_mm.values[i]);
        narrowings[i] = freedom->widens && i > 0
                            ? NARROWING_CENTS_PER_MM * fmax(radii_mm[i - 1] - radii_mm[i], 0)
                            : 0;
    }
    return true;
}

static void make_allowed(const struct freedom *freedom, double *radii_mm)
{
    for (size_t i = 0; i < freedom->start_mm.count; i++) {
        double least_mm =
            fmax(freedom->least_mm.values[i], freedom->widens && i ? radii_mm[i - 1] : 0);
        radii_mm[i] = fmin(fmax(bs_round(radii_mm[i], 3), least_mm), freedom->most_mm.values[i]);
    }
}

/* The best radii may lie where a note is all but lost, so that rounding them loses it. */
static void round_off(struct context *context, struct numbers *radii_mm)
{
    const struct freedom *freedom = context->search->freedom;
    const struct numbers best = *radii_mm;
    double misses[MOST_NUMBERS + 2 * BS_DESCENT_MOST_UNKNOWNS];
    for (int retreats = 0; retreats <= RETREATS; retreats++) {
        double share = retreats ? ldexp(1, retreats - RETREATS) : 0;
        for (size_t i = 0; i < best.count; i++)
            radii_mm->values[i] =
                best.values[i] + share * (freedom->start_mm.values[i] - best.values[i]);
        make_allowed(freedom, radii_mm->values);
        if (find_misses(context, radii_mm->values, misses))
            return;
    }
}

bool search_run(struct search *search, struct numbers *radii_mm, struct bs_error *error)
{
    const struct freedom *freedom = search->freedom;
    const double *least_mm = freedom->least_mm.values, *most_mm = freedom->most_mm.values;
    size_t count = freedom->start_mm.count, notes = search->goal->note_count;
    struct context context = {.search = search};
    struct bs_descent descent = {count,    notes + 2 * count, least_mm,    most_mm,
                                 INFINITY, SMALL_GAIN_CENTS2, find_misses, &context};
    for (size_t i = 0; i < count; i++)
        descent.probe = fmin(descent.probe, PROBE_SHARE * most_mm[i]);
    struct bs_random random = {1};
    double least_squares = INFINITY, enough = (double)notes * pow(ON_TARGET_CENTS, 2);
    for (; context.start < search->starts && least_squares > enough; context.start++) {
        struct numbers tried = freedom->start_mm;
        for (size_t i = 0; context.start > 0 && i < count; i++)
            tried.values[i] = least_mm[i] + (most_mm[i] - least_mm[i]) * bs_random_uniform(&random);
        make_allowed(freedom, tried.values);
        double squares = bs_descend(&descent, tried.values);
        if (squares < least_squares) {
            least_squares = squares;
            *radii_mm = tried;
        }
    }
    if (isfinite(least_squares))
        round_off(&context, radii_mm);
    bs_progress_wipe();
    return isfinite(least_squares) ||
           bs_fail(error, BS_BAD_DATA, "no section within the bounds has all the notes: %s",
                   context.error.message);
}
