/* Nonlinear least squares in a few bounded unknowns, by Levenberg and Marquardt's method. */
#ifndef BS_ACOUSTICS_DESCENT_H
#define BS_ACOUSTICS_DESCENT_H

#include <stdbool.h>
#include <stddef.h>

enum {
    BS_DESCENT_MOST_UNKNOWNS = 33
};

struct bs_descent {
    size_t unknown_count, miss_count;
    const double *least, *most; /* an unknown is held where the two are equal */
    double probe;               /* the step by which slopes are found, within those bounds */
    double tolerance;           /* a step that gains less of the sum of squares is the last */
    /* False where the problem has no value; the descent then keeps away. */
    bool (*find_misses)(void *context, const double *unknowns, double *misses);
    void *context;
};

/* Improves the unknowns, which start within their bounds, and gives the sum of the misses' squares.
 * That is infinite if the start has no value. */
double bs_descend(const struct bs_descent *descent, double *unknowns);

#endif
