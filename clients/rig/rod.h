/* The probe's rod fills the bore from the rim to its tip, so each position is another instrument.
 * Two fields give them all: that of the bore with the rod all along it, and that of the empty bore
 * looking back into the loudspeaker. They meet at the tip. */
#ifndef BS_RIG_ROD_H
#define BS_RIG_ROD_H

#include "clients/rig/specimen.h"

#include <complex.h>

struct rod;

/* `blocked` is the loudspeaker's pressure into a closed end at each frequency. Keeps no argument.
 */
struct rod *rod_new(const struct specimen *specimen, const double *frequencies_hz,
                    const double complex *blocked, size_t count);
void rod_free(struct rod *rod);

/* The tip must be inside the bore. */
void rod_move(struct rod *rod, double tip_m);
/* The pressures at a depth that is not past the tip. */
void rod_pressure(const struct rod *rod, double depth_m, double complex *pressures);

#endif
