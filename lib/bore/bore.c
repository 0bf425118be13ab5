#include "bore/bore.h"

#include "base/memory.h"

#include <math.h>

#define LEAST_RADIUS_M 5e-5
#define MOST_RADIUS_M 1.0
#define LEAST_LENGTH_M 1e-4
/* The sum, over the cones, of the share by which each widens or narrows. */
#define MOST_JAGGEDNESS 3e4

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
    if (bore->count > BS_BORE_MOST_POINTS)
        return bs_fail(error, BS_BAD_DATA, "%zu points are past the limit of %d", bore->count,
                       BS_BORE_MOST_POINTS);
    double jaggedness = 0;
    for (size_t i = 0; i < bore->count; i++) {
        struct bs_bore_point point = bore->points[i];
        if (!(point.radius_m >= LEAST_RADIUS_M && point.radius_m <= MOST_RADIUS_M))
            return bs_fail(error, BS_BAD_DATA, "point %zu: a radius of %g m is outside %g to %g m",
                           i + 1, point.radius_m, LEAST_RADIUS_M, MOST_RADIUS_M);
        if (!isfinite(point.x_m))
            return bs_fail(error, BS_BAD_DATA, "point %zu: x is not a finite number", i + 1);
        if (i > 0 && point.x_m < bore->points[i - 1].x_m)
            return bs_fail(error, BS_BAD_DATA,
                           "point %zu: x goes back to %g m, but it must not decrease", i + 1,
                           point.x_m);
        jaggedness += i > 0 ? expm1(fabs(log(point.radius_m / bore->points[i - 1].radius_m))) : 0;
        if (jaggedness > MOST_JAGGEDNESS)
            return bs_fail(error, BS_BAD_DATA,
                           "point %zu: the radius goes up and down too much for a bore; check the "
                           "columns, or smooth the values",
                           i + 1);
    }
    double length_m = bs_bore_length_m(bore);
    if (length_m < LEAST_LENGTH_M)
        return bs_fail(error, BS_BAD_DATA, "a bore needs two points 0.1 mm or more apart");
    if (length_m > BS_BORE_MOST_LENGTH_M)
        return bs_fail(error, BS_BAD_DATA, "the bore is %g m long, and the limit is %g m", length_m,
                       BS_BORE_MOST_LENGTH_M);
    return true;
}

double bs_bore_length_m(const struct bs_bore *bore)
{
    return bore->count ? bore->points[bore->count - 1].x_m - bore->points[0].x_m : 0;
}

double bs_bore_narrowest_m(const struct bs_bore *bore)
{
    double radius_m = INFINITY;
    for (size_t i = 0; i < bore->count; i++)
        radius_m = fmin(radius_m, bore->points[i].radius_m);
    return radius_m;
}

double bs_bore_widest_m(const struct bs_bore *bore)
{
    double radius_m = 0;
    for (size_t i = 0; i < bore->count; i++)
        radius_m = fmax(radius_m, bore->points[i].radius_m);
    return radius_m;
}

double bs_bore_radius_m(const struct bs_bore *bore, double x_m)
{
    size_t after = 0;
    for (size_t end = bore->count; after < end;) {
        size_t middle = (after + end) / 2;
        if (bore->points[middle].x_m <= x_m)
            after = middle + 1;
        else
            end = middle;
    }
    if (after == 0 || after == bore->count)
        return bore->points[after ? after - 1 : 0].radius_m;
    struct bs_bore_point from = bore->points[after - 1], to = bore->points[after];
    return from.radius_m + (to.radius_m - from.radius_m) * (x_m - from.x_m) / (to.x_m - from.x_m);
}

struct bs_bore bs_bore_reversed(const struct bs_bore *bore)
{
    struct bs_bore reversed = {0};
    for (size_t i = bore->count; i-- > 0;)
        bs_bore_add(&reversed, 0 - bore->points[i].x_m, bore->points[i].radius_m);
    return reversed;
}

struct bs_bore bs_bore_beyond(const struct bs_bore *bore, double x_m)
{
    struct bs_bore outer = {0};
    if (x_m > bore->points[0].x_m)
        bs_bore_add(&outer, x_m, bs_bore_radius_m(bore, x_m));
    for (size_t i = 0; i < bore->count; i++)
        if (bore->points[i].x_m > x_m || x_m <= bore->points[0].x_m)
            bs_bore_add(&outer, bore->points[i].x_m, bore->points[i].radius_m);
    return outer;
}
