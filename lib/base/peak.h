#ifndef BS_BASE_PEAK_H
#define BS_BASE_PEAK_H

#include <stddef.h>

/* The largest magnitude; NaN if any sample is. */
float bs_peak(const float *samples, size_t count);

#endif
