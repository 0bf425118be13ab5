/* Private to this folder: what the real-time callback, the link to JACK and a run share. */
#ifndef BORESCAND_AUDIO_ENGINE_H
#define BORESCAND_AUDIO_ENGINE_H

#include "daemon/audio/audio.h"

#include <jack/jack.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

enum break_kind {
    BREAK_XRUN,
    BREAK_GAP,
    BREAK_PERIOD,
    BREAK_RATE,
    BREAK_FREEWHEEL,
    BREAK_OWN_WIRING,
    BREAK_OTHER_WIRING,
    BREAK_SHUTDOWN,
    BREAK_FROZEN,
    BREAK_RING_FULL,
};

struct audio {
    /* A copy, since a reload replaces the lab's while the callback runs. */
    struct audio_config config[1];
    json_t *config_values; /* owns its texts */
    struct events *events;
    float ceiling;

    /* The link thread's; fixed while the client is active. */
    pthread_t thread;
    jack_client_t *client;
    jack_port_t *speaker, *inputs[MOST_INPUTS];
    atomic_bool quitting, connecting, server_gone;

    pthread_mutex_t mutex; /* guards `link`; the callback never takes it */
    struct audio_state link;

    /* Set by JACK's notifications and by the callback. */
    atomic_int rate_hz;
    atomic_size_t card_latency_frames;
    atomic_uint period_frames, xruns, breaks, cycles;
    _Atomic(double) cycled_s; /* by bs_now_s: the last cycle, or when the client was opened */
    atomic_bool freewheeling;
    _Atomic(enum break_kind) last_break;
    _Atomic(int64_t) epoch;

    /* The run belongs to the callback from when `run` is set until it is cleared and
     * `in_callback` has been seen false. */
    _Atomic(struct audio_run *) run;
    atomic_bool in_callback, fading, run_ended, ring_full;
    sem_t run_signal;
    float gain;

    /* The callback's own. */
    jack_nframes_t next_frame_time;
    bool frame_time_known;
};

/* Both are safe in real time. */
int audio_process(jack_nframes_t frames, void *argument);
void audio_note_break(struct audio *audio, enum break_kind kind);

/* No cycle has run for so long that it is not just a stall. */
bool audio_is_frozen(const struct audio *audio);

/* For the link thread. Connects what it can; false, with the reason, unless all was in place. */
bool audio_check_wiring(struct audio *audio, struct bs_error *problem);
/* What the sound card declares for the way out and back in; 0 for ports that are not a card's. */
size_t audio_card_latency_frames(const struct audio *audio);

#endif
