#include "acoustics/blowing.h"

#include "base/memory.h"
#include "base/number.h"

#include <math.h>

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

static void choose(struct bs_resonator *resonator, const struct bs_musician *musician,
                   struct bs_blowing *blowing)
{
    const struct bs_solutions *solutions = &blowing->solutions;
    const struct bs_solution *reached =
        blowing->attack == BS_PERIODIC ? match(solutions, &blowing->attacked) : NULL;
    const struct bs_solution *best = NULL;
    for (size_t i = 0; i < solutions->count; i++) {
        struct bs_solution *solution = &solutions->each[i], note = {.harmonics = 1};
        solution->stable = solution == reached ||
                           (bs_settle(resonator, musician, solution, &note) == BS_PERIODIC &&
                            match(solutions, &note) == solution);
        if (!best || solution->stable > best->stable ||
            (solution->stable == best->stable &&
             creal(solution->pressures_pa[0]) > creal(best->pressures_pa[0])))
            best = solution;
    }
    blowing->starts = reached;
    blowing->played = reached ? reached : best;
}

/* Leaves out the solutions with fewer harmonics than the one that is played. */
static void drop_short(struct bs_blowing *blowing)
{
    struct bs_solutions *solutions = &blowing->solutions;
    size_t kept = 0, harmonics = blowing->played->harmonics;
    for (size_t i = 0; i < solutions->count; i++) {
        if (solutions->each[i].harmonics < harmonics) {
            blowing->unreached_hz = solutions->each[i].f0_hz;
            continue;
        }
        if (blowing->played == &solutions->each[i])
            blowing->played = &solutions->each[kept];
        if (kept++ != i)
            solutions->each[kept - 1] = solutions->each[i];
    }
    solutions->count = kept;
}

static bool fail_short(const struct bs_resonator *resonator, size_t harmonics, double f0_hz,
                       struct bs_error *error)
{
    return bs_fail(error, BS_RANGE,
                   "the impedance does not reach the harmonics: it ends at %g Hz, and %zu of a "
                   "note near %.0f Hz need %.0f Hz; it has room for %.0f",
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
    bool in_reach = (double)needed * musician->lip_hz <= resonator->high_hz;
    blowing->attack = bs_settle(resonator, musician, NULL, &blowing->attacked);
    double f0_hz = blowing->attack == BS_PERIODIC ? blowing->attacked.f0_hz : musician->lip_hz;
    if (!in_reach)
        return fail_short(resonator, needed, fmax(f0_hz, musician->lip_hz), error);
    bs_solutions_search(&blowing->solutions, resonator, musician, wanted);
    if (blowing->attack == BS_PERIODIC)
        bs_solutions_try(&blowing->solutions, resonator, musician, wanted, blowing->attacked);
    choose(resonator, musician, blowing);
    if (!blowing->played)
        return musician->lip_hz >= resonator->low_hz ||
               bs_fail(error, BS_RANGE,
                       "the impedance does not reach down to the lips' %g Hz: it starts at %g Hz",
                       musician->lip_hz, resonator->low_hz);
    if (blowing->played->harmonics < needed)
        return fail_short(resonator, needed, blowing->played->f0_hz, error);
    drop_short(blowing);
    return true;
}

void bs_blowing_clear(struct bs_blowing *blowing)
{
    bs_solutions_clear(&blowing->solutions);
    blowing->played = NULL;
}
