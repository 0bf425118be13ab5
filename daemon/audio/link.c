/* The thread that opens the JACK client, watches it, and opens it again. */
#include "daemon/audio/engine.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/turn.h"
#include "daemon/core/worker.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

static const double poll_s = 0.05, reopen_s = 0.25;
/* An ending jackd2 unlinks its store of metadata, which every attempt to join opens. The two at
 * once can spoil the store, and libjack then crashes in all of the user's programs. */
static const double server_ending_s = 0.5;
/* A synchronous server stands still for 5 s when a client dies, and then goes on. */
static const double frozen_s = 7;
/* JACK can drop a client without a word; one that is starved this long is opened afresh. */
static const double starved_s = 15;
/* Converters and drivers add about this much to what JACK knows of. */
static const double converter_latency_s = 0.01;

/* libjack locks all 100 MB of the server's shared graph into each client, of which the daemon
 * touches a few pages. This takes the place of the C library's mlock, and locks those alone. */
int mlock(const void *addr, size_t len)
{
    return mlock2(addr, len, MLOCK_ONFAULT);
}

static int on_xrun(void *argument)
{
    struct audio *audio = argument;
    audio->xruns++;
    audio_note_break(audio, BREAK_XRUN);
    return 0;
}

static int on_period(jack_nframes_t frames, void *argument)
{
    struct audio *audio = argument;
    if (atomic_exchange(&audio->period_frames, frames) != frames)
        audio_note_break(audio, BREAK_PERIOD);
    return 0;
}

static int on_rate(jack_nframes_t rate_hz, void *argument)
{
    struct audio *audio = argument;
    if (atomic_exchange(&audio->rate_hz, (int)rate_hz) != (int)rate_hz)
        audio_note_break(audio, BREAK_RATE);
    return 0;
}

static void on_freewheel(int starting, void *argument)
{
    struct audio *audio = argument;
    audio->freewheeling = starting;
    audio_note_break(audio, BREAK_FREEWHEEL);
}

static bool is_own(const struct audio *audio, jack_port_id_t id)
{
    const jack_port_t *port = jack_port_by_id(audio->client, id);
    return port && jack_port_is_mine(audio->client, port);
}

static void on_connection(jack_port_id_t from, jack_port_id_t to, int made, void *argument)
{
    (void)made;
    struct audio *audio = argument;
    audio_note_break(audio, is_own(audio, from) || is_own(audio, to) ? BREAK_OWN_WIRING
                                                                     : BREAK_OTHER_WIRING);
}

/* Closing the client from here would hang. */
static void on_shutdown(jack_status_t status, const char *reason, void *argument)
{
    (void)status;
    (void)reason;
    struct audio *audio = argument;
    audio->server_gone = true;
    audio_note_break(audio, BREAK_SHUTDOWN);
}

static void ignore_message(const char *message)
{
    (void)message;
}

static void publish(struct audio *audio, bool serving, const char *problem)
{
    bool ready = !*problem;
    pthread_mutex_lock(&audio->mutex);
    struct audio_state *link = &audio->link;
    bool news = strncmp(link->problem, problem, sizeof link->problem - 1) != 0;
    if (link->ready != ready)
        link->changed_s = bs_now_s();
    link->ready = ready;
    link->serving = serving;
    snprintf(link->problem, sizeof link->problem, "%.511s", problem);
    pthread_mutex_unlock(&audio->mutex);
    if (!news)
        return;
    if (ready)
        bs_log("JACK is connected: %d Hz, period %u", audio->rate_hz, audio->period_frames);
    else
        bs_log("%s", problem);
    events_emit(
        audio->events, "jack",
        json_pack("{sb so?}", "jack", ready, "problem", ready ? NULL : bs_json_string(problem)));
}

static void close_client(struct audio *audio)
{
    jack_client_close(audio->client);
    audio->client = NULL;
    audio->in_callback = false; /* closing cancels the callback's thread wherever it is */
}

static bool register_ports(struct audio *audio)
{
    audio->speaker =
        jack_port_register(audio->client, "speaker", JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
    bool ok = audio->speaker != NULL;
    for (size_t i = 0; ok && i < audio->config->input_count; i++) {
        char *name = bs_format("in_%s", audio->config->inputs[i].name);
        audio->inputs[i] =
            jack_port_register(audio->client, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
        ok = audio->inputs[i] != NULL;
        free(name);
    }
    return ok;
}

static bool open_client(struct audio *audio, struct bs_error *problem)
{
    const char *server = audio->config->server;
    jack_options_t options = JackNoStartServer | (server ? JackServerName : 0);
    int turn = bs_turn_begin_joining(audio->config->client);
    jack_client_t *client = jack_client_open(audio->config->client, options, NULL, server);
    bs_turn_end(turn);
    if (!client)
        return bs_fail(problem, BS_UNAVAILABLE, "the JACK server '%s' is not running",
                       server ? server : "default");
    audio->client = client;
    audio->server_gone = false;
    audio->freewheeling = false;
    audio->frame_time_known = false;
    audio->rate_hz = (int)jack_get_sample_rate(client);
    audio->period_frames = jack_get_buffer_size(client);
    audio->epoch++;
    jack_set_process_callback(client, audio_process, audio);
    jack_set_xrun_callback(client, on_xrun, audio);
    jack_set_buffer_size_callback(client, on_period, audio);
    jack_set_sample_rate_callback(client, on_rate, audio);
    jack_set_freewheel_callback(client, on_freewheel, audio);
    jack_set_port_connect_callback(client, on_connection, audio);
    jack_on_info_shutdown(client, on_shutdown, audio);
    if (register_ports(audio) && jack_activate(client) == 0)
        return true;
    close_client(audio);
    return bs_fail(problem, BS_UNAVAILABLE, "the JACK server refused the daemon's ports");
}

bool audio_is_frozen(const struct audio *audio)
{
    return bs_now_s() - audio->cycled_s > frozen_s;
}

static void watch_client(struct audio *audio)
{
    unsigned cycles = audio->cycles;
    audio->cycled_s = bs_now_s();
    bool frozen = false;
    while (!audio->quitting && !audio->server_gone && bs_now_s() - audio->cycled_s < starved_s) {
        struct bs_error problem;
        if (cycles != audio->cycles) {
            cycles = audio->cycles;
            frozen = false;
            audio->card_latency_frames = audio_card_latency_frames(audio);
            publish(audio, true, audio_check_wiring(audio, &problem) ? "" : problem.message);
        } else if (!frozen && audio_is_frozen(audio)) {
            frozen = true;
            audio_note_break(audio, BREAK_FROZEN);
            publish(audio, false, "the JACK server has stopped running cycles");
        }
        bs_sleep_s(poll_s);
    }
    if (audio->server_gone)
        publish(audio, false, "the JACK server has gone");
}

static void *keep_link(void *argument)
{
    struct audio *audio = argument;
    while (!audio->quitting) {
        struct bs_error problem;
        audio->connecting = true;
        bool opened = open_client(audio, &problem);
        audio->connecting = false;
        if (opened) {
            watch_client(audio);
            close_client(audio); /* before the next open, which would free it under us */
            if (audio->server_gone && !audio->quitting)
                bs_sleep_s(server_ending_s);
        } else {
            publish(audio, false, problem.message);
            bs_sleep_s(reopen_s);
        }
    }
    return NULL;
}

struct audio *audio_new(const struct config *config, struct events *events, int64_t first_epoch)
{
    struct audio *audio = bs_alloc(1, sizeof *audio);
    *audio->config = config->audio;
    audio->config_values = json_incref(config->values);
    audio->events = events;
    audio->ceiling = (float)bs_db_amplitude(config->audio.ceiling_db);
    audio->epoch = first_epoch;
    audio->link =
        (struct audio_state){.problem = "JACK has not answered yet", .changed_s = bs_now_s()};
    pthread_mutex_init(&audio->mutex, NULL);
    sem_init(&audio->run_signal, 0, 0);
    /* libjack would print five lines for each attempt to find a server. */
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
    audio->thread = thread_start("link", keep_link, audio);
    return audio;
}

bool audio_free(struct audio *audio)
{
    if (!audio)
        return true;
    audio->quitting = true;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += 3;
    if (pthread_timedjoin_np(audio->thread, NULL, &until) != 0)
        return false;
    sem_destroy(&audio->run_signal);
    pthread_mutex_destroy(&audio->mutex);
    json_decref(audio->config_values);
    free(audio);
    return true;
}

struct audio *audio_renew(struct audio *audio, const struct config *config)
{
    struct events *events = audio->events;
    int64_t epoch = audio->epoch + 1;
    if (!audio_free(audio))
        bs_log("JACK does not answer; the old client is left to close itself");
    return audio_new(config, events, epoch);
}

struct audio_state audio_state(struct audio *audio)
{
    pthread_mutex_lock(&audio->mutex);
    struct audio_state state = audio->link;
    pthread_mutex_unlock(&audio->mutex);
    state.epoch = audio->epoch;
    state.connecting = audio->connecting;
    state.xruns = audio->xruns;
    if (state.serving) {
        state.rate_hz = audio->rate_hz;
        state.period_frames = audio->period_frames;
        size_t card_frames = audio->card_latency_frames;
        state.latency_frames = BS_MAX(card_frames, 2 * state.period_frames) +
                               (size_t)(converter_latency_s * state.rate_hz);
        state.freewheeling = audio->freewheeling;
    }
    return state;
}
