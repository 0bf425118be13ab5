#include "clients/rig/audio.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "clients/common/join.h"
#include "clients/rig/trigger.h"

#include <errno.h>
#include <jack/jack.h>
#include <jack/ringbuffer.h>
#include <math.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    MOST_ORDERS = 256,
    OVERRUN_PERIODS = 3
};

#define LEAST_OVERRUN_S 0.02

static const char *const output_names[CHAIN_OUTPUTS] = {"probe", "bell", "far", "loopback"};

/* Placements form a list, newest first, from which those that the callback has left are freed. */
struct placement {
    struct chain_kernels kernels;
    double position_mm, time_s;
    struct placement *older;
};

struct order {
    enum {
        ORDER_COMMAND,
        ORDER_MOTOR,
        ORDER_PLACE
    } kind;
    struct command command;
    struct placement *placement;
};

struct audio {
    jack_client_t *client;
    jack_port_t *speaker, *player, *outputs[CHAIN_OUTPUTS];
    jack_ringbuffer_t *orders;
    double rate_hz;
    int news;

    /* The main thread's. */
    bool freewheel_asked, freewheel_ours;
    size_t orders_sent, faults_armed;
    struct placement *newest;

    /* The callback's. */
    struct chain *chain;
    struct trigger trigger;
    struct placement *coming, *present;

    /* Shared. */
    _Atomic uint64_t frames;
    _Atomic double wake_s;
    _Atomic(struct placement *) placed;
    atomic_size_t orders_done, faults_fired;
    atomic_uint fired_kinds;
    atomic_bool lost, connected, port_left;
};

/* ---- JACK's threads: nothing here allocates, locks or logs. ---- */

static void announce(const struct audio *audio)
{
    eventfd_write(audio->news, 1);
}

static size_t take_orders(struct audio *audio)
{
    size_t count = 0;
    for (struct order order; jack_ringbuffer_read_space(audio->orders) >= sizeof order; count++) {
        jack_ringbuffer_read(audio->orders, (char *)&order, sizeof order);
        if (order.kind != ORDER_COMMAND)
            audio->coming = order.placement;
        if (order.kind == ORDER_MOTOR)
            chain_start_motor(audio->chain);
        else if (order.kind == ORDER_COMMAND && command_is_one_shot(order.command.kind))
            trigger_arm(&audio->trigger, order.command);
        else if (order.kind == ORDER_COMMAND)
            chain_apply(audio->chain, order.command.kind, order.command.value);
    }
    return count;
}

static void fire_faults(struct audio *audio, jack_nframes_t period)
{
    for (enum command_kind kind; trigger_take_due(&audio->trigger, &kind);) {
        chain_apply(audio->chain, kind, 0);
        audio->faults_fired++;
        audio->fired_kinds |= 1U << kind;
        announce(audio);
        if (kind == COMMAND_XRUN)
            bs_sleep_s(fmax(LEAST_OVERRUN_S, OVERRUN_PERIODS * period / audio->rate_hz));
    }
}

static void render(struct audio *audio, jack_nframes_t period)
{
    const float *speaker = jack_port_get_buffer(audio->speaker, period);
    const float *player = jack_port_get_buffer(audio->player, period);
    float *buffers[CHAIN_OUTPUTS], *outputs[CHAIN_OUTPUTS];
    for (size_t i = 0; i < CHAIN_OUTPUTS; i++)
        buffers[i] = jack_port_connected(audio->outputs[i])
                         ? jack_port_get_buffer(audio->outputs[i], period)
                         : NULL;
    for (size_t done = 0; done < period; done += CHAIN_MOST_FRAMES) {
        size_t frames = BS_MIN(period - done, CHAIN_MOST_FRAMES);
        for (size_t i = 0; i < CHAIN_OUTPUTS; i++)
            outputs[i] = buffers[i] ? buffers[i] + done : NULL;
        trigger_listen(&audio->trigger, speaker + done, frames,
                       audio->present ? audio->present->position_mm : NAN);
        fire_faults(audio, period);
        chain_process(audio->chain, speaker + done, player + done, outputs, frames);
    }
}

static int process(jack_nframes_t period, void *context)
{
    struct audio *audio = context;
    size_t orders = take_orders(audio);
    double end_s = (double)(audio->frames + period) / audio->rate_hz;
    bool arrives = audio->coming && audio->coming->time_s <= end_s;
    if (arrives) {
        audio->present = audio->coming;
        audio->coming = NULL;
        chain_place_probe(audio->chain, &audio->present->kernels);
    }
    render(audio, period);
    audio->placed = audio->present;
    audio->orders_done += orders;
    audio->frames += period;
    if (orders || arrives || end_s >= audio->wake_s)
        announce(audio);
    return 0;
}

static void note_connection(jack_port_id_t from, jack_port_id_t to, int made, void *context)
{
    struct audio *audio = context;
    (void)from;
    if (made && jack_port_by_id(audio->client, to) == audio->speaker) {
        audio->connected = true;
        announce(audio);
    }
}

static void note_port(jack_port_id_t port, int registered, void *context)
{
    struct audio *audio = context;
    (void)port;
    if (!registered)
        audio->port_left = true;
}

static void note_shutdown(jack_status_t status, const char *reason, void *context)
{
    struct audio *audio = context;
    (void)status;
    (void)reason;
    audio->lost = true;
    announce(audio);
}

/* ---- The main thread. ---- */

static bool register_ports(struct audio *audio)
{
    audio->speaker = jack_port_register(audio->client, "speaker", JACK_DEFAULT_AUDIO_TYPE,
                                        JackPortIsInput | JackPortIsTerminal, 0);
    audio->player = jack_port_register(audio->client, "player", JACK_DEFAULT_AUDIO_TYPE,
                                       JackPortIsInput | JackPortIsTerminal, 0);
    bool ok = audio->speaker && audio->player;
    for (size_t i = 0; ok && i < CHAIN_OUTPUTS; i++) {
        audio->outputs[i] =
            jack_port_register(audio->client, output_names[i], JACK_DEFAULT_AUDIO_TYPE,
                               JackPortIsOutput | JackPortIsTerminal, 0);
        ok = audio->outputs[i] != NULL;
    }
    return ok;
}

static bool join(struct audio *audio, const char *name, const char *server, struct bs_error *error)
{
    audio->client = join_jack(name, server, error);
    if (!audio->client)
        return false;
    jack_on_info_shutdown(audio->client, note_shutdown, audio);
    audio->rate_hz = audio->trigger.rate_hz = jack_get_sample_rate(audio->client);
    return true;
}

struct audio *audio_open(const char *name, const char *server, struct bs_error *error)
{
    struct audio *audio = bs_alloc(1, sizeof *audio);
    audio->wake_s = INFINITY;
    audio->orders = bs_allocated(jack_ringbuffer_create(MOST_ORDERS * sizeof(struct order)));
    audio->news = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (audio->news < 0)
        bs_error_set(error, BS_IO, "cannot make an eventfd: %s", strerror(errno));
    else if (join(audio, name, server, error))
        return audio;
    audio_close(audio);
    return NULL;
}

bool audio_start(struct audio *audio, struct chain *chain, struct bs_error *error)
{
    audio->chain = chain;
    if (!register_ports(audio) || jack_set_process_callback(audio->client, process, audio) != 0 ||
        jack_set_port_connect_callback(audio->client, note_connection, audio) != 0 ||
        jack_set_port_registration_callback(audio->client, note_port, audio) != 0 ||
        jack_activate(audio->client) != 0)
        return bs_fail(error, BS_UNAVAILABLE, "JACK refused the rig's ports");
    return true;
}

static void free_placements(struct placement **list)
{
    while (*list) {
        struct placement *placement = *list;
        *list = placement->older;
        chain_clear_kernels(&placement->kernels);
        free(placement);
    }
}

/* On leaving freewheel, jackd2 puts back the connections that it had on entering, even those to
 * ports that are gone, and later spins for ever trying to break them. */
bool audio_set_freewheel(struct audio *audio, bool on, struct bs_error *error)
{
    audio->freewheel_asked = true;
    if (on == audio->freewheel_ours)
        return true;
    if (!on && (audio->port_left || !jack_port_connected(audio->speaker)))
        return bs_fail(error, BS_CONFLICT,
                       "JACK stays in freewheel, as it would hang now that a client has left; "
                       "stop the rig first to avoid this");
    audio->port_left = false;
    if (jack_set_freewheel(audio->client, on) != 0)
        return bs_fail(error, BS_UNAVAILABLE, "JACK refused to %s",
                       on ? "freewheel; it may be doing so already" : "leave freewheel");
    audio->freewheel_ours = on;
    return true;
}

bool audio_freewheels(const struct audio *audio)
{
    return audio->freewheel_ours;
}

void audio_close(struct audio *audio)
{
    if (!audio)
        return;
    struct bs_error error;
    if (!audio->lost && !audio_set_freewheel(audio, false, &error))
        bs_warn("%s", error.message);
    if (audio->client)
        jack_client_close(audio->client);
    if (audio->news >= 0)
        close(audio->news);
    jack_ringbuffer_free(audio->orders);
    free_placements(&audio->newest);
    free(audio);
}

double audio_rate_hz(const struct audio *audio)
{
    return audio->rate_hz;
}

double audio_now_s(const struct audio *audio)
{
    return (double)audio->frames / audio->rate_hz;
}

bool audio_is_lost(const struct audio *audio)
{
    return audio->lost;
}

void audio_freewheel_if_connected(struct audio *audio)
{
    struct bs_error error;
    if (!audio->freewheel_asked && audio->connected && !audio_set_freewheel(audio, true, &error))
        bs_warn("%s", error.message);
}

int audio_news_descriptor(const struct audio *audio)
{
    return audio->news;
}

void audio_wake_at(struct audio *audio, double time_s)
{
    audio->wake_s = time_s;
}

bool audio_has_room(const struct audio *audio)
{
    return jack_ringbuffer_write_space(audio->orders) >= 2 * sizeof(struct order);
}

static void send_order(struct audio *audio, struct order order)
{
    jack_ringbuffer_write(audio->orders, (const char *)&order, sizeof order);
    audio->orders_sent++;
}

bool audio_apply(struct audio *audio, struct command command, struct bs_error *error)
{
    bool one_shot = command_is_one_shot(command.kind);
    if (!audio_has_room(audio))
        return bs_fail(error, BS_BUSY, "too many commands are waiting for JACK");
    if (one_shot && audio->faults_armed - audio->faults_fired >= TRIGGER_MOST_ARMED)
        return bs_fail(error, BS_BUSY, "%d faults are armed already", TRIGGER_MOST_ARMED);
    audio->faults_armed += one_shot;
    send_order(audio, (struct order){.kind = ORDER_COMMAND, .command = command});
    return true;
}

unsigned audio_take_fired(struct audio *audio)
{
    return atomic_exchange(&audio->fired_kinds, 0);
}

void audio_start_motor(struct audio *audio)
{
    send_order(audio, (struct order){.kind = ORDER_MOTOR});
}

void audio_place_probe(struct audio *audio, struct chain_kernels kernels, double position_mm,
                       double time_s)
{
    struct placement *placed = audio->placed;
    if (placed)
        free_placements(&placed->older);
    struct placement *placement = bs_alloc(1, sizeof *placement);
    *placement = (struct placement){kernels, position_mm, time_s, audio->newest};
    audio->newest = placement;
    send_order(audio, (struct order){.kind = ORDER_PLACE, .placement = placement});
}

bool audio_is_current(const struct audio *audio)
{
    return audio->orders_done == audio->orders_sent;
}

bool audio_is_placed(const struct audio *audio)
{
    return audio->placed == audio->newest;
}
