#include "clients/rig/audio.h"

#include "base/log.h"
#include "base/memory.h"
#include "clients/common/join.h"
#include "clients/rig/callbacks.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    MOST_ORDERS = 256
};

static const char *const output_names[CHAIN_OUTPUTS] = {"probe", "bell",  "far",     "head1",
                                                        "head2", "head3", "loopback"};

static bool register_ports(struct audio *audio)
{
    audio->speaker = jack_port_register(audio->client, "speaker", JACK_DEFAULT_AUDIO_TYPE,
                                        JackPortIsInput | JackPortIsTerminal, 0);
    audio->player = jack_port_register(audio->client, "player", JACK_DEFAULT_AUDIO_TYPE,
                                       JackPortIsInput | JackPortIsTerminal, 0);
    bool ok = audio->speaker && audio->player;
    for (size_t i = 0; ok && i < CHAIN_OUTPUTS; i++) {
        if (!chain_has_output(audio->chain, i))
            continue;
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
    callbacks_watch_server(audio);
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
    if (!register_ports(audio) || !callbacks_set(audio) || jack_activate(audio->client) != 0)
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
                       "JACK stays in freewheel, because leaving it after a client has gone would "
                       "hang JACK; next time, stop the rig before its clients");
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
    bool triggered = command_is_triggered(&command);
    if (!audio_has_room(audio))
        return bs_fail(error, BS_BUSY, "too many commands are waiting for JACK");
    if (triggered && audio->faults_armed - audio->faults_fired >= TRIGGER_MOST_ARMED)
        return bs_fail(error, BS_BUSY, "%d faults are armed already, which is the limit",
                       TRIGGER_MOST_ARMED);
    audio->faults_armed += triggered;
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
