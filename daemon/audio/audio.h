/* The daemon's JACK client. Only its own thread calls libjack, whose calls can hang for seconds. */
#ifndef BORESCAND_AUDIO_H
#define BORESCAND_AUDIO_H

#include "daemon/core/config.h"
#include "daemon/core/events.h"

#include <stdatomic.h>

struct audio;

struct audio_state {
    bool ready;        /* JACK runs and every port is connected */
    bool serving;      /* JACK runs */
    bool connecting;   /* a server is being asked, and has not yet answered */
    char problem[512]; /* why it is not ready */
    double changed_s;  /* when `ready` last changed, by bs_now_s */
    int rate_hz;       /* 0 without a server */
    size_t period_frames;
    size_t latency_frames; /* to allow for, from the speaker's port to the last input */
    bool freewheeling;
    unsigned xruns;
    /* Changes at each break after which the latency may differ, and never repeats. */
    int64_t epoch;
};

/* Connects when it can, and again whenever it must. Epochs count up from `first_epoch`. */
struct audio *audio_new(const struct config *config, struct events *events, int64_t first_epoch);
/* Leaves JACK, and joins it again as `config` says. */
struct audio *audio_renew(struct audio *audio, const struct config *config);
/* False, with nothing freed, if libjack does not let go. */
bool audio_free(struct audio *audio);

struct audio_state audio_state(struct audio *audio);

/* Where a run ended, for audio_confirm. */
struct audio_receipt {
    unsigned cycles, breaks;
};

struct audio_run {
    /* The caller sets these. With no `play`, the run is that many frames of silence. */
    size_t frames;
    const float *play;
    float *record[MOST_INPUTS]; /* by input; NULL for one that is not wanted */
    int64_t epoch;              /* the epoch in which the run was planned */
    bool (*may_continue)(void *context, struct bs_error *error); /* asked every few milliseconds */
    void *context;
    /* Unless this is 0, each of `record` is a ring of so many frames, from which `may_continue`
     * takes. The run is broken rather than overwrite what it has not taken. */
    size_t ring_frames;
    atomic_size_t frames_taken;

    atomic_size_t frames_done;
    struct audio_receipt receipt;
};

enum audio_outcome {
    AUDIO_WHOLE,
    AUDIO_BROKEN,  /* an xrun or the like: the next run may do */
    AUDIO_LOST,    /* the server has gone, or stands still */
    AUDIO_STOPPED, /* `may_continue` said no */
};

/* Why the audio last broke. */
const char *audio_last_break(const struct audio *audio);

/* Plays and records, and returns when done. The error is set unless the outcome is AUDIO_WHOLE.
 * One thread at a time. */
enum audio_outcome audio_play(struct audio *audio, struct audio_run *run, struct bs_error *error);

/* A run is whole only if no break is reported in the next cycles either. This waits
 * for them, on any thread, while the caller of audio_play goes on. */
enum audio_outcome audio_confirm(struct audio *audio, struct audio_receipt receipt,
                                 struct bs_error *error);

#endif
