/* Private to a scan's job: one run, and what its three parts share. scan.c walks the plan,
 * neighbours.c reviews each point, and timing.c repeats points to find what has changed. */
#ifndef BORESCAND_JOBS_SCAN_RUN_H
#define BORESCAND_JOBS_SCAN_RUN_H

#include "daemon/jobs/placing.h"
#include "measure/ir_neighbours.h"

struct run {
    struct job *job;
    struct scan_request request;
    struct scan scan; /* its points are kept up to date */
    struct plan plan;
    struct placing placing;
    int retries;
    size_t taken, rejected, skipped;

    int64_t epoch; /* in which `shift_samples` holds */
    double shift_samples;
    double own_clock_lag;             /* of the newest take, if the probe is on its own clock */
    struct bs_neighbour_fit last_fit; /* of the newest point */
};

/* Whether each take finds its own time zero, so that a change of latency does no harm. */
bool run_is_self_timed(const struct run *run);

/* Whether the plan's position at `index` is one step onward from that one. */
bool run_steps_on(const struct run *run, int64_t position_um, size_t index);

/* Waits for the audio, which must still have the scan's rate. */
bool run_await_audio(struct run *run, struct audio_state *audio, struct bs_error *error);

struct take_order run_order(const struct run *run, enum take_purpose purpose, int64_t position_um);

/* Records a take and returns it stored and judged. Meanwhile the stage goes on to `next_um`,
 * unless that is NULL: most takes are good. */
struct take *run_record(struct run *run, const struct take_order *order,
                        const struct audio_state *audio, const int64_t *next_um,
                        struct bs_error *error);

/* A new array of the scan's `taps`: one microphone's IR at a point. NULL means the first. */
double *run_load_ir(const struct run *run, const struct scan_point *point, const char *microphone,
                    struct bs_error *error);

/* Replaces the point at that position, if there is one. */
void run_add_point(struct run *run, struct scan_point point);

/* The newest point, if it is a position that the stage is not known to have reached; else NULL. */
const struct scan_point *run_unproven_point(const struct run *run);

size_t run_count_unconfirmed(const struct run *run);
/* A fault of the rig lasts. So once it is known to be as it was, it was so for all the points.
 * Unless that is `proven`, this run only stops waiting for it, and the store is left as it is. */
bool run_confirm_points(struct run *run, bool proven, struct bs_error *error);

/* Makes a point's take bad, and its position the next to take. */
bool run_withdraw(struct run *run, size_t index, enum bs_verdict verdict, const char *cause,
                  struct bs_error *error);

#endif
