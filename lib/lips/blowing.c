#include "lips/blowing.h"

#include "base/memory.h"
#include "base/number.h"

#include <math.h>
#include <string.h>

/* How far leaving out harmonics can move a solution from the state that it stands for. */
#define MOST_CENTS 60.0
#define MOST_DB 4.0
enum {
    LEAST_USUAL_HARMONICS = 3
};

/* The solution that a run's end is nearest to, if it is near any. */
static struct bs_solution *match(const struct bs_solutions *solutions,
                                 const struct bs_solution *note)
{
    struct bs_solution *nearest = NULL;
    double least = 1;
    for (size_t i = 0; i < solutions->count; i++) {
        struct bs_solution *solution = &solutions->each[i];
        double ratio = creal(solution->pressures_pa[0]) / creal(note->pressures_pa[0]);
        double distance = hypot(bs_cents(solution->f0_hz, note->f0_hz) / MOST_CENTS,
                                bs_amplitude_db(ratio) / MOST_DB);
        if (distance < least) {
            least = distance;
            nearest = solution;
        }
    }
    return nearest;
}

static bool is_better(const struct bs_solution *one, const struct bs_solution *other)
{
    if (one->stable != other->stable)
        return one->stable;
    if (one->stable)
        return creal(one->pressures_pa[0]) > creal(other->pressures_pa[0]);
    return one->regime != other->regime ? one->regime < other->regime : one->held_s > other->held_s;
}

/* A negative regime stands for any. */
static const struct bs_solution *find_best(const struct bs_solutions *solutions, int regime)
{
    const struct bs_solution *best = NULL;
    for (size_t i = 0; i < solutions->count; i++) {
        const struct bs_solution *solution = &solutions->each[i];
        if ((regime < 0 || solution->regime == regime) && (!best || is_better(solution, best)))
            best = solution;
    }
    return best;
}

static void choose(struct bs_resonator *resonator, const struct bs_musician *musician,
                   struct bs_blowing *blowing)
{
    const struct bs_solutions *solutions = &blowing->solutions;
    const struct bs_solution *reached =
        blowing->attack == BS_PERIODIC ? match(solutions, &blowing->attacked) : NULL;
    for (size_t i = 0; i < solutions->count; i++) {
        struct bs_solution *solution = &solutions->each[i], note = {.harmonics = 1};
        solution->stable =
            solution == reached || (bs_steady_state_near(resonator, musician, solution, &note) &&
                                    match(solutions, &note) == solution);
        solution->held_s = solution->stable ? INFINITY : note.held_s;
    }
    blowing->starts = reached;
    blowing->played = reached ? reached : find_best(solutions, -1);
}

static void drop_short(struct bs_blowing *blowing, size_t harmonics)
{
    struct bs_solutions *solutions = &blowing->solutions;
    size_t kept = 0;
    for (size_t i = 0; i < solutions->count; i++) {
        if (solutions->each[i].harmonics >= harmonics)
            memmove(&solutions->each[kept++], &solutions->each[i], sizeof *solutions->each);
        else if (blowing->unreached_hz == 0)
            blowing->unreached_hz = solutions->each[i].f0_hz;
    }
    solutions->count = kept;
}

bool bs_blow_check_reach(const struct bs_resonator *resonator, size_t harmonics, double f0_hz,
                         struct bs_error *error)
{
    harmonics = harmonics ? harmonics : LEAST_USUAL_HARMONICS;
    return (double)harmonics * f0_hz <= resonator->high_hz ||
           bs_fail(error, BS_RANGE,
                   "the impedance does not reach the harmonics: it ends at %g Hz, but %zu "
                   "harmonics of a note near %.0f Hz need %.0f Hz; the most that fit is %.0f",
                   resonator->high_hz, harmonics, f0_hz, (double)harmonics * f0_hz,
                   floor(resonator->high_hz / f0_hz));
}

bool bs_blow(struct bs_resonator *resonator, const struct bs_musician *musician, size_t harmonics,
             struct bs_blowing *blowing, struct bs_error *error)
{
    size_t wanted = harmonics ? harmonics : BS_USUAL_HARMONICS;
    size_t needed = harmonics ? harmonics : LEAST_USUAL_HARMONICS;
    *blowing = (struct bs_blowing){.attacked.harmonics = wanted};
    if (wanted > BS_MOST_HARMONICS)
        return bs_fail(error, BS_RANGE, "%zu harmonics are past the limit of %d", wanted,
                       BS_MOST_HARMONICS);
    if (!bs_musician_check(musician, error))
        return false;
    /* Lips sound above their own frequency. */
    if (!bs_blow_check_reach(resonator, needed, musician->lip_hz, error))
        return false;
    blowing->attack = bs_steady_state_attack(resonator, musician, &blowing->attacked);
    bs_solutions_search(&blowing->solutions, resonator, musician, wanted);
    if (blowing->attack == BS_PERIODIC)
        bs_solutions_try(&blowing->solutions, resonator, musician, wanted, blowing->attacked);
    drop_short(blowing, needed);
    choose(resonator, musician, blowing);
    if (blowing->played)
        return true;
    double f0_hz = blowing->attack == BS_PERIODIC ? blowing->attacked.f0_hz : 0;
    if (!bs_blow_check_reach(resonator, needed, fmax(blowing->unreached_hz, f0_hz), error))
        return false;
    return musician->lip_hz >= resonator->low_hz ||
           bs_fail(error, BS_RANGE,
                   "the impedance does not reach down to the lips' %g Hz: it starts at %g Hz",
                   musician->lip_hz, resonator->low_hz);
}

bool bs_blowing_prefer(struct bs_blowing *blowing, int regime)
{
    const struct bs_solution *best = find_best(&blowing->solutions, regime);
    if (best && blowing->played->regime != regime) {
        blowing->played = best;
        blowing->starts = false;
    }
    return best;
}

void bs_blowing_clear(struct bs_blowing *blowing)
{
    bs_solutions_clear(&blowing->solutions);
    blowing->played = NULL;
}
