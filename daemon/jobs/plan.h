/* Which positions a run of a scan is to take, and with what settings. */
#ifndef BORESCAND_JOBS_PLAN_H
#define BORESCAND_JOBS_PLAN_H

#include "daemon/jobs/job.h"

struct plan {
    int64_t *positions_um; /* in order; STORE_REFERENCE_UM comes last */
    size_t count;
    size_t done_before; /* of the whole scan; 0 for a retake */
    int direction;
};

/* The missing positions, or those that `arguments` ask to have taken again. */
bool plan_make(struct plan *plan, const json_t *scan, const json_t *points, const json_t *arguments,
               struct bs_error *error);

/* Fixes what depends on the rig in the scan's settings, or, once it has points, checks that the
 * rig is still the one that they were taken with. */
bool plan_fit_rig(struct lab *lab, json_t *scan, bool has_points, int rate_hz,
                  struct bs_error *error);

/* Refuses a plan whose takes would not fit the disk. The scan has been fitted to the rig. */
bool plan_check_room(const struct plan *plan, struct lab *lab, const json_t *scan,
                     size_t latency_frames, struct bs_error *error);

#endif
