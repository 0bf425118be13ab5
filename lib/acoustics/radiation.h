/* The open end of an unflanged pipe. Both functions are causal. */
#ifndef BS_ACOUSTICS_RADIATION_H
#define BS_ACOUSTICS_RADIATION_H

#include "acoustics/air.h"

#include <complex.h>

/* In Pa s/m3. */
double complex bs_radiation_impedance(const struct bs_air *air, double radius_m,
                                      double frequency_hz);

/* The pressure on the axis outside, per unit of pressure in the opening. It is right in the
 * opening and in the far field, and a smooth interpolation between them. */
double complex bs_radiation_on_axis(const struct bs_air *air, double radius_m, double frequency_hz,
                                    double distance_m);

#endif
