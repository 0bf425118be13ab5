#include "acoustics/descent.h"

#include "acoustics/banded.h"
#include "base/memory.h"
#include "base/number.h"

#include <math.h>
#include <string.h>

#define FIRST_DAMPING 1e-3 /* against the steepest unknown's curvature */
#define MOST_DAMPING 1e3
#define SMALL_SHARE 5e-4 /* of the sum of squares: a gain that is not worth another step */
enum {
    MOST_STEPS = 60
};

struct place {
    double unknowns[BS_DESCENT_MOST_UNKNOWNS];
    double *misses;
    double squares;
};

static bool visit(const struct bs_descent *descent, struct place *place)
{
    bool valid = descent->find_misses(descent->context, place->unknowns, place->misses);
    place->squares = valid ? bs_dot(place->misses, place->misses, descent->miss_count) : INFINITY;
    return isfinite(place->squares);
}

/* A central difference, or one to one side at a bound or where the other has no value. */
static void find_slopes(const struct bs_descent *descent, const struct place *here, size_t index,
                        struct place *probe, double *slopes)
{
    double span = 0, own = here->unknowns[index];
    memset(slopes, 0, descent->miss_count * sizeof *slopes);
    memcpy(probe->unknowns, here->unknowns, sizeof here->unknowns);
    for (int side = -1; side <= 1; side += 2) {
        probe->unknowns[index] =
            fmin(fmax(own + side * descent->probe, descent->least[index]), descent->most[index]);
        if (probe->unknowns[index] == own || !visit(descent, probe))
            continue;
        span += fabs(probe->unknowns[index] - own);
        for (size_t i = 0; i < descent->miss_count; i++)
            slopes[i] += side * (probe->misses[i] - here->misses[i]);
    }
    for (size_t i = 0; span > 0 && i < descent->miss_count; i++)
        slopes[i] /= span;
    /* An unknown that presses on its bound sits this step out. */
    double rise = bs_dot(slopes, here->misses, descent->miss_count);
    if ((own <= descent->least[index] && rise > 0) || (own >= descent->most[index] && rise < 0))
        memset(slopes, 0, descent->miss_count * sizeof *slopes);
}

/* The damped step of the unknowns that are not pinned; a pinned one takes its step as given. */
static bool solve_step(const struct bs_descent *descent, const struct place *here,
                       const double *slopes, double damping, const bool *pinned, double *step)
{
    size_t count = descent->unknown_count, misses = descent->miss_count;
    struct bs_banded system = bs_banded_make(count, count, 0);
    for (size_t row = 0; row < count; row++) {
        const double *own = slopes + row * misses;
        system.right[row] = pinned[row] ? step[row] : -bs_dot(own, here->misses, misses);
        *bs_banded_at(&system, row, row) = pinned[row] ? 1 : damping;
        for (size_t column = 0; column < count && !pinned[row]; column++) {
            double product = bs_dot(own, slopes + column * misses, misses);
            if (pinned[column])
                system.right[row] -= product * step[column];
            else if (column <= row)
                *bs_banded_at(&system, row, column) += product;
        }
    }
    bool solved = bs_banded_solve(&system);
    memcpy(step, system.right, count * sizeof *step);
    bs_banded_clear(&system);
    return solved;
}

/* The unknown that meets its bound first is pinned there, and the others solved for again. */
static bool try_step(const struct bs_descent *descent, const struct place *here,
                     const double *slopes, double damping, struct place *next)
{
    bool pinned[BS_DESCENT_MOST_UNKNOWNS] = {0};
    double step[BS_DESCENT_MOST_UNKNOWNS] = {0}, steepest = 0;
    size_t count = descent->unknown_count, misses = descent->miss_count;
    for (size_t i = 0; i < count; i++)
        steepest = fmax(steepest, bs_dot(slopes + i * misses, slopes + i * misses, misses));
    for (size_t first = 0; first < count;) {
        if (!solve_step(descent, here, slopes, damping * steepest, pinned, step))
            return false;
        double least_share = INFINITY;
        first = count;
        for (size_t i = 0; i < count; i++) {
            double reached = here->unknowns[i] + step[i];
            next->unknowns[i] = fmin(fmax(reached, descent->least[i]), descent->most[i]);
            if (pinned[i] || next->unknowns[i] == reached)
                continue;
            double share = (next->unknowns[i] - here->unknowns[i]) / step[i];
            first = share < least_share ? i : first;
            least_share = fmin(least_share, share);
        }
        if (first < count) {
            pinned[first] = true;
            step[first] *= least_share;
        }
    }
    return visit(descent, next) && next->squares < here->squares;
}

double bs_descend(const struct bs_descent *descent, double *unknowns)
{
    size_t count = descent->unknown_count, misses = descent->miss_count;
    double *slopes = bs_alloc((count + 2) * misses, sizeof *slopes);
    struct place here = {.misses = slopes + count * misses};
    struct place next = {.misses = here.misses + misses};
    memcpy(here.unknowns, unknowns, count * sizeof *unknowns);
    double damping = FIRST_DAMPING;
    bool going = visit(descent, &here);
    for (int step = 0; going && step < MOST_STEPS; step++) {
        for (size_t i = 0; i < count; i++)
            find_slopes(descent, &here, i, &next, slopes + i * misses);
        while (damping < MOST_DAMPING && !try_step(descent, &here, slopes, damping, &next))
            damping *= 4;
        if (damping >= MOST_DAMPING)
            break;
        damping /= 3;
        going = here.squares - next.squares > descent->tolerance + SMALL_SHARE * next.squares;
        struct place left = here;
        here = next;
        next = left;
    }
    memcpy(unknowns, here.unknowns, count * sizeof *unknowns);
    free(slopes);
    return here.squares;
}
