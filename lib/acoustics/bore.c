#include "acoustics/bore.h"

#include "base/memory.h"

#include <math.h>

#define LEAST_RADIUS_M 5e-5
#define MOST_RADIUS_M 1.0
#define MOST_LENGTH_M 25.0

void bs_bore_add(struct bs_bore *bore, double x_m, double radius_m)
{
    /* Room doubles whenever the count is a power of two. */
    if ((bore->count & (bore->count - 1)) == 0)
        bore->points = bs_resize(bore->points, 2 * bore->count, sizeof *bore->points);
    bore->points[bore->count++] = (struct bs_bore_point){x_m, radius_m};
}

void bs_bore_clear(struct bs_bore *bore)
{
    free(bore->points);
    *bore = (struct bs_bore){0};
}

bool bs_bore_check(const struct bs_bore *bore, struct bs_error *error)
{
    for (size_t i = 0; i < bore->count; i++) {
        struct bs_bore_point point = bore->points[i];
        if (!(point.radius_m >= LEAST_RADIUS_M && point.radius_m <= MOST_RADIUS_M))
            return bs_fail(error, BS_BAD_DATA, "point %zu: a radius of %g m is outside %g to %g m",
                           i + 1, point.radius_m, LEAST_RADIUS_M, MOST_RADIUS_M);
        if (!isfinite(point.x_m))
            return bs_fail(error, BS_BAD_DATA, "point %zu: x is not a finite number", i + 1);
        if (i > 0 && point.x_m < bore->points[i - 1].x_m)
            return bs_fail(error, BS_BAD_DATA, "point %zu: x goes back to %g m", i + 1, point.x_m);
    }
    double length_m = bs_bore_length_m(bore);
    if (length_m <= 0)
        return bs_fail(error, BS_BAD_DATA, "a bore needs two points at different x");
    if (length_m > MOST_LENGTH_M)
        return bs_fail(error, BS_BAD_DATA, "the bore is %g m long, and the limit is %g m", length_m,
                       MOST_LENGTH_M);
    return true;
}

double bs_bore_length_m(const struct bs_bore *bore)
{
    return bore->count ? bore->points[bore->count - 1].x_m - bore->points[0].x_m : 0;
}
