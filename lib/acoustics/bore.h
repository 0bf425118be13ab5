/* A bore: points from the mouthpiece to the bell, joined by cones. A repeated x is a step. */
#ifndef BS_ACOUSTICS_BORE_H
#define BS_ACOUSTICS_BORE_H

#include "base/error.h"

#include <stddef.h>

struct bs_bore_point {
    double x_m, radius_m;
};

struct bs_bore {
    struct bs_bore_point *points;
    size_t count;
};

/* Start from a zeroed bore. */
void bs_bore_add(struct bs_bore *bore, double x_m, double radius_m);
void bs_bore_clear(struct bs_bore *bore);

/* The models take only a bore that passes: x never goes back, the length is up to 25 m, and
 * radii are from 0.05 mm to 1 m. */
bool bs_bore_check(const struct bs_bore *bore, struct bs_error *error);

double bs_bore_length_m(const struct bs_bore *bore);

#endif
