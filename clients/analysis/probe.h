/* The intensity at one place in a study, at each frequency. */
#ifndef BS_CLIENTS_PROBE_H
#define BS_CLIENTS_PROBE_H

#include "acoustics/intensity.h"
#include "clients/analysis/study.h"

struct probe {
    const char *method;   /* lossy, textbook or fit */
    const char *mismatch; /* how that of two microphones was corrected; NULL for one */
    struct bs_air air;
    double depth_m, spacing_m;
    double radius_m;   /* 0 if it is not known */
    double limit_hz;   /* above this the method fails, whatever the noise */
    size_t bins, size; /* bin 0 is at one step; `size` is the transform's */
    double step_hz;
    struct bs_intensity *values;
    double *spacings_m;
};

/* By the options of `intensity`. Clear it whether or not this succeeds. */
bool probe_measure(struct probe *probe, struct study *study, struct bs_error *error);
void probe_clear(struct probe *probe);

#endif
