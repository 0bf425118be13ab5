#include "clients/live/player.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/peak.h"
#include "clients/common/join.h"

#include <errno.h>
#include <jack/jack.h>
#include <jack/midiport.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#define MOST_SILENCE_S 8.0
#define MIDI_PROGRAM_CHANGE 0xC0

struct player {
    jack_client_t *client;
    jack_port_t *inputs[BS_SWITCHER_MOST_CHANNELS], *outputs[BS_SWITCHER_MOST_CHANNELS], *midi;
    size_t input_count, output_count, instrument_count;
    int rate_hz;
    struct bs_switcher *switcher;
    struct player_figures figures; /* the callback's, until it has stopped */

    atomic_size_t chosen, sounding;
    _Atomic uint64_t frames, xruns;
    atomic_bool lost;

    uint64_t checked_frames;
    double moved_s;
};

/* ---- JACK's threads: no allocation, no lock, no output. ---- */

/* The tail of a dying sound would otherwise take many times as long. */
static void flush_tiny_numbers(void)
{
#ifdef __SSE__
    const unsigned flush_results = 0x8000, flush_operands = 0x40;
    _mm_setcsr(_mm_getcsr() | flush_results | flush_operands);
#endif
}

static void follow_midi(struct player *player, jack_nframes_t frames)
{
    void *events = jack_port_get_buffer(player->midi, frames);
    for (uint32_t i = 0, count = jack_midi_get_event_count(events); i < count; i++) {
        jack_midi_event_t event;
        if (jack_midi_event_get(&event, events, i) == 0 && event.size == 2 &&
            (event.buffer[0] & 0xF0) == MIDI_PROGRAM_CHANGE &&
            event.buffer[1] < player->instrument_count)
            player->chosen = event.buffer[1];
    }
}

static int process(jack_nframes_t frames, void *context)
{
    struct player *player = context;
    struct player_figures *figures = &player->figures;
    double start_s = bs_now_s();
    const float *inputs[BS_SWITCHER_MOST_CHANNELS];
    float *outputs[BS_SWITCHER_MOST_CHANNELS];
    for (size_t i = 0; i < player->input_count; i++)
        inputs[i] = jack_port_get_buffer(player->inputs[i], frames);
    size_t output_count = player->output_count;
    for (size_t i = 0; i < output_count; i++)
        outputs[i] = jack_port_get_buffer(player->outputs[i], frames);
    flush_tiny_numbers();
    follow_midi(player, frames);
    size_t sounding =
        bs_switcher_process(player->switcher, player->chosen, inputs, outputs, frames);
    if (sounding != player->sounding) {
        player->sounding = sounding;
        figures->switches++;
    }
    for (size_t i = 0; i < output_count; i++) {
        float peak = bs_peak(outputs[i], frames);
        figures->peak = BS_MAX(figures->peak, peak);
    }
    player->frames += frames;
    figures->callbacks++;
    figures->period_frames = frames;
    double took_s = bs_now_s() - start_s;
    figures->busy_s += took_s;
    figures->worst_callback_s = BS_MAX(figures->worst_callback_s, took_s);
    return 0;
}

static int count_xrun(void *player)
{
    ((struct player *)player)->xruns++;
    return 0;
}

static void note_loss(__attribute__((unused)) jack_status_t status,
                      __attribute__((unused)) const char *reason, void *player)
{
    ((struct player *)player)->lost = true;
}

/* ---- The main thread. ---- */

struct player *player_open(const char *name, const char *server, struct bs_error *error)
{
    jack_client_t *client = join_jack(name, server, error);
    if (!client)
        return NULL;
    struct player *player = bs_alloc(1, sizeof *player);
    player->client = client;
    player->rate_hz = (int)jack_get_sample_rate(client);
    jack_on_info_shutdown(client, note_loss, player);
    return player;
}

int player_rate_hz(const struct player *player)
{
    return player->rate_hz;
}

static bool add_ports(struct player *player, const char *stem, unsigned long direction,
                      jack_port_t **ports, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char name[32];
        snprintf(name, sizeof name, "%s_%zu", stem, i + 1);
        ports[i] = jack_port_register(player->client, name, JACK_DEFAULT_AUDIO_TYPE, direction, 0);
        if (!ports[i])
            return false;
    }
    return true;
}

bool player_start(struct player *player, struct bs_switcher_setup *setup, struct bs_error *error)
{
    jack_client_t *client = player->client;
    setup->period_frames = jack_get_buffer_size(client);
    player->switcher = bs_switcher_new(setup);
    player->input_count = setup->inputs;
    player->output_count = setup->outputs;
    player->instrument_count = setup->filter_count;
    /* Without the right to lock, it runs all the same. */
    if (jack_is_realtime(client))
        mlockall(MCL_CURRENT);
    player->midi = jack_port_register(client, "midi", JACK_DEFAULT_MIDI_TYPE, JackPortIsInput, 0);
    bool ok = player->midi &&
              add_ports(player, "in", JackPortIsInput, player->inputs, setup->inputs) &&
              add_ports(player, "out", JackPortIsOutput, player->outputs, setup->outputs) &&
              jack_set_process_callback(client, process, player) == 0 &&
              jack_set_xrun_callback(client, count_xrun, player) == 0 && jack_activate(client) == 0;
    player->moved_s = bs_now_s();
    return ok || bs_fail(error, BS_UNAVAILABLE, "JACK refused the ports");
}

static bool connect_ports(struct player *player, const char *from, const char *to,
                          struct bs_error *error)
{
    int status = jack_connect(player->client, from, to);
    return status == 0 || status == EEXIST ||
           bs_fail(error, BS_UNAVAILABLE, "cannot connect %s to %s; jack_lsp lists the ports", from,
                   to);
}

bool player_connect_input(struct player *player, size_t channel, const char *port,
                          struct bs_error *error)
{
    return connect_ports(player, port, jack_port_name(player->inputs[channel]), error);
}

bool player_connect_output(struct player *player, size_t channel, const char *port,
                           struct bs_error *error)
{
    return connect_ports(player, jack_port_name(player->outputs[channel]), port, error);
}

void player_choose(struct player *player, size_t instrument)
{
    player->chosen = instrument;
}

size_t player_chosen(const struct player *player)
{
    return player->chosen;
}

size_t player_sounding(const struct player *player)
{
    return player->sounding;
}

double player_played_s(const struct player *player)
{
    return (double)player->frames / player->rate_hz;
}

bool player_check(struct player *player, struct bs_error *error)
{
    if (player->lost)
        return bs_fail(error, BS_UNAVAILABLE, "the JACK server has gone");
    int rate_hz = (int)jack_get_sample_rate(player->client);
    if (rate_hz != player->rate_hz)
        return bs_fail(error, BS_UNAVAILABLE, "JACK changed its rate from %d to %d Hz",
                       player->rate_hz, rate_hz);
    uint64_t frames = player->frames;
    if (frames != player->checked_frames)
        player->moved_s = bs_now_s();
    player->checked_frames = frames;
    return bs_now_s() - player->moved_s < MOST_SILENCE_S ||
           bs_fail(error, BS_UNAVAILABLE, "JACK has not run for %g s", MOST_SILENCE_S);
}

struct player_figures player_close(struct player *player)
{
    jack_client_close(player->client);
    struct player_figures figures = player->figures;
    figures.frames = player->frames;
    figures.xruns = player->xruns;
    figures.bad_samples = player->switcher ? bs_switcher_bad_samples(player->switcher) : 0;
    bs_switcher_free(player->switcher);
    free(player);
    return figures;
}
