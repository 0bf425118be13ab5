/* Reading a table between its entries with a cubic B-spline. The images of a component at a
 * sixteenth of the table's rate are 94 dB down, where a straight line would leave 47. */
#ifndef BS_SYNTH_SPLINE_H
#define BS_SYNTH_SPLINE_H

#include <math.h>
#include <string.h>

typedef float bs_quad __attribute__((vector_size(4 * sizeof(float))));

static inline bs_quad bs_quad_load(const float *values)
{
    bs_quad quad;
    memcpy(&quad, values, sizeof quad);
    return quad;
}

/* The value that lies `part` of the way from the second of four entries to the third. */
static inline float bs_spline_read(bs_quad entries, float part)
{
    const bs_quad cubic = {-1 / 6.0F, 0.5F, -0.5F, 1 / 6.0F}, square = {0.5F, -1, 0.5F, 0};
    const bs_quad linear = {-0.5F, 0, 0.5F, 0}, constant = {1 / 6.0F, 4 / 6.0F, 1 / 6.0F, 0};
    bs_quad terms = entries * (((cubic * part + square) * part + linear) * part + constant);
    return (terms[0] + terms[2]) + (terms[1] + terms[3]);
}

/* What to multiply a component by beforehand, since the spline dulls it. */
static inline double bs_spline_emphasis(double cycles_per_entry)
{
    double angle = M_PI * cycles_per_entry, once = angle > 0 ? angle / sin(angle) : 1;
    return once * once * once * once;
}

#endif
