/* Keeps one time origin through a scan that has no loopback. After any break the latency may be
 * another, and one sample is 7 mm of air; so the last good position is taken again and compared. */
#ifndef BORESCAND_JOBS_TIMING_H
#define BORESCAND_JOBS_TIMING_H

#include "daemon/jobs/take.h"

struct timing {
    bool any_shift; /* accept one that is not a whole number of samples */

    double *anchor_ir; /* of the last good point; NULL before the first, or with a loopback */
    size_t taps;
    int64_t anchor_um;

    int64_t epoch; /* in which `shift_samples` holds */
    double shift_samples;
};

/* Starts from the newest of a scan's stored points, as store_scan_points gives them. */
bool timing_resume(struct timing *timing, struct lab *lab, const json_t *points,
                   struct bs_error *error);
void timing_clear(struct timing *timing);

bool timing_needs_check(const struct timing *timing, int64_t epoch);

/* Takes over a good point's IR as the new anchor. */
void timing_note_point(struct timing *timing, struct take *take);

/* Finds the new shift from a good take at the anchor, made with no shift and no gate. */
bool timing_check(struct timing *timing, const struct take *take, struct bs_error *error);

#endif
