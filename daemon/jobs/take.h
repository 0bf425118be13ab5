/* A take on its way: recorded on the capture thread, then stored and analysed on another. */
#ifndef BORESCAND_JOBS_TAKE_H
#define BORESCAND_JOBS_TAKE_H

#include "daemon/jobs/job.h"

enum take_purpose {
    TAKE_MEASURE,
    TAKE_TRIAL, /* of levels and wiring: kept, but not listed as a result */
    TAKE_CHECK, /* of the rig against its baseline; likewise */
    TAKE_POINT, /* this and those below belong to a scan */
    TAKE_REFERENCE,
    TAKE_TIMING, /* repeats a good point, to see whether timing, gain or polarity has changed */
};

const char *take_purpose_name(enum take_purpose purpose);

struct take;

struct take_order {
    enum take_purpose purpose;
    struct settings settings;
    int64_t scan_id, position_um;
    double shift_samples; /* how much later than at the scan's start the response now comes */
    bool on_stage;        /* a fault of the stage spoils it */
    /* Unless NULL: `taps` of an earlier IR of this fixed microphone, which is on its own clock. The
     * time zero of that clock is put where it makes the two agree. */
    const double *clock_ir;
    const char *clock_microphone;
    size_t spare_frames; /* to listen for, beyond the IR and the latency that is known */
    /* Unless NULL, this sees a good take on the analysis thread before it is stored as good. */
    void (*review)(struct take *take, void *context);
    void *context;
};

struct take {
    struct lab *lab;
    int64_t id, job_id;
    struct take_order order; /* with its settings fitted to the audio */
    struct bs_excitation excitation;
    size_t period_frames;
    int64_t epoch;
    float *played;
    struct audio_receipt receipt;
    size_t channel_count;
    char *names[MOST_INPUTS]; /* the loopback is last, if there is one */
    float *recordings[MOST_INPUTS];
    bool own_clock[MOST_INPUTS];
    double own_clock_lag; /* the lag that is time zero on those channels */

    /* Good until a fault is found, which `cause` then tells. A break is known at once. */
    enum bs_verdict verdict;
    struct bs_error cause;
    bool ends_job; /* a retry would be no use */

    /* Set by take_process. */
    bool stored;
    struct bs_error store_error;
    double snr_db;
    double *first_ir; /* `taps` of the first microphone */
    double *other_irs[MOST_MICROPHONES - 1];
    bool hears_wire; /* that microphone is a cable, as in a test of the rig */

    /* Set by a scan's review, and kept when the take is analysed again. */
    bool unconfirmed; /* not yet known to have the timing and gain of the other points */
    char scan_warning[256];
};

/* NULL if nothing was recorded. `audio` is the state in which the take was planned. */
struct take *take_record(struct job *job, const struct take_order *order,
                         const struct audio_state *audio, struct bs_error *error);
/* Waits for the audio, records a take, and returns it stored and judged. */
struct take *take_make(struct job *job, const struct take_order *order, struct bs_error *error);
/* A stored take, to be cut anew. A `taps` of 0 and a `gate_ms` of NaN keep its own. */
struct take *take_load(struct lab *lab, int64_t id, int taps, double gate_ms,
                       struct bs_error *error);
void take_free(struct take *take);

/* Analyses it and has it reviewed, on the caller's thread. */
struct analysis *take_analyse(struct take *take);

/* Starts storing, analysing and announcing it. Do not touch it until take_finish, which says
 * whether it is on disk. */
void take_process(struct take *take);
bool take_finish(struct take *take, struct bs_error *error);

/* After a take that is not good, waits until it may be tried again. False, with the cause, if there
 * is to be no further attempt. */
bool take_await_retry(struct job *job, const struct take *take, int *failures,
                      struct bs_error *error);

#endif
