#ifndef BS_DSP_FADE_H
#define BS_DSP_FADE_H

#include <math.h>

/* A raised cosine that is 0 at `silent` and beyond, and 1 at `full` and beyond, either way round.
 */
static inline double bs_fade(double x, double silent, double full)
{
    double part = (x - silent) / (full - silent);
    return part <= 0 ? 0 : part >= 1 ? 1 : 0.5 - 0.5 * cos(M_PI * part);
}

#endif
