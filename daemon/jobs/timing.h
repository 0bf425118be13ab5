/* Keeps one time origin through a scan that has no loopback. After any break the latency may be
 * another, and one sample is 7 mm of air; so a good position is taken again and compared. */
#ifndef BORESCAND_JOBS_TIMING_H
#define BORESCAND_JOBS_TIMING_H

#include "daemon/jobs/plan.h"
#include "daemon/jobs/take.h"

struct timing {
    bool any_shift; /* accept one that does not look like a change of latency */

    int64_t anchor_take; /* of a good point; 0 before the first, or with a loopback */
    int64_t anchor_um;
    int64_t pruned_sound; /* its IR, if its raw sound is gone */

    int64_t epoch; /* in which `shift_samples` holds */
    double shift_samples;
};

/* Starts from a scan's stored points, as store_scan_points gives them. */
void timing_resume(struct timing *timing, const struct lab *lab, const json_t *points,
                   const struct plan *plan);

bool timing_needs_check(const struct timing *timing, int64_t epoch);

/* Makes a good point the anchor. */
void timing_note_point(struct timing *timing, const struct take *take);

/* Finds the new shift from a good take at the anchor, made with no shift and no gate. */
bool timing_check(struct timing *timing, const struct take *take, struct bs_error *error);

#endif
