/* A scan as it is stored, and the positions that one run of it is to take. */
#ifndef BORESCAND_JOBS_PLAN_H
#define BORESCAND_JOBS_PLAN_H

#include "daemon/jobs/job.h"

/* How the reference point, 1 m on axis, is measured. */
enum reference_kind {
    REFERENCE_MICROPHONE,
    REFERENCE_STAGE,
    REFERENCE_HAND,
    REFERENCE_NONE
};
#define REFERENCE_CHOICES "microphone|stage|hand|none"

struct scan_point {
    int64_t position_um, take, epoch;
    double shift_samples;
    bool pruned;      /* its raw sound is gone */
    bool unconfirmed; /* not yet known to have the timing and gain of the others */
    /* Known only during a run. */
    bool stale;     /* it is to be taken again */
    bool fresh;     /* this run took it */
    bool suspect;   /* a jam that is found now may have kept the probe from it */
    bool full_step; /* its sound shows that the probe came the whole way */
};

struct scan {
    int64_t id, from_um, to_um, step_um;
    enum reference_kind reference;
    struct settings settings;
    const struct input_config *clock_microphone; /* set by plan_fit_rig, if the probe needs one */
    struct scan_point *points;                   /* the oldest take first */
    size_t point_count;
    json_t *skipped_mm; /* positions without a point, which a person has declined */
};

/* Refuses a scan that was imported. */
bool scan_load(struct scan *scan, struct store *store, const char *name, struct bs_error *error);

void scan_clear(struct scan *scan);

/* Notes whether a position counts as skipped. One that has a point does not. */
void scan_set_skipped(struct scan *scan, int64_t position_um, bool skipped);

/* What a request says of one run alone. */
struct scan_request {
    double retake_from_mm, retake_to_mm; /* NaN unless given */
    bool retake_reference, by_hand, home, any_shift, queue;
    double settle_ms;
};
extern const struct field scan_request_fields[];

struct plan {
    int64_t *positions_um; /* in order; STORE_REFERENCE_UM comes last */
    size_t count, next;
    size_t done_before; /* of the whole scan; 0 for a retake */
    int direction;
};

/* The missing positions, or those that the request asks to have taken again. Skipped ones are left
 * out, unless no other is missing. */
bool plan_make(struct plan *plan, const struct scan *scan, const struct scan_request *request,
               struct bs_error *error);

/* Makes this position the next one, since its point has been withdrawn. */
void plan_put_back(struct plan *plan, int64_t position_um);

/* The same for a retake, which may also be of a position that is still to come. */
void plan_add_retake(struct plan *plan, int64_t position_um);

/* Sets `fixed` to the microphone that gives a scan its time zero, or to NULL if the probe is on the
 * loudspeaker's clock. Fails if it is not, and the scan records no such microphone. */
bool plan_find_clock_microphone(const struct settings *settings, const struct audio_config *audio,
                                const struct input_config **fixed, struct bs_error *error);

/* Fixes what depends on the rig in the scan's settings, or, once it has points, checks that the
 * rig is still the one that they were taken with. */
bool plan_fit_rig(struct lab *lab, struct scan *scan, int rate_hz, struct bs_error *error);

/* Refuses a plan whose takes would not fit the disk. The scan has been fitted to the rig. */
bool plan_check_room(const struct plan *plan, struct lab *lab, struct settings settings,
                     size_t latency_frames, struct bs_error *error);

#endif
