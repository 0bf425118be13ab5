#include "clients/rig/callbacks.h"

#include "base/clock.h"
#include "base/memory.h"

#include <math.h>
#include <sys/eventfd.h>

enum {
    OVERRUN_PERIODS = 3
};

#define LEAST_OVERRUN_S 0.02
#define IDLE_AFTER_S 2.0
#define IDLE_TIMES_REAL 4.0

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
        else if (order.kind == ORDER_COMMAND && command_is_triggered(&order.command))
            trigger_arm(&audio->trigger, order.command);
        else if (order.kind == ORDER_COMMAND)
            chain_apply(audio->chain, order.command.kind, order.command.value);
        if (order.kind == ORDER_COMMAND && order.command.kind == COMMAND_PLAY)
            trigger_light_fuses(&audio->trigger, 0, NAN);
    }
    return count;
}

static void fire_faults(struct audio *audio, jack_nframes_t period)
{
    for (struct command fault; trigger_take_due(&audio->trigger, &fault);) {
        chain_apply(audio->chain, fault.kind, fault.value);
        audio->faults_fired++;
        if (command_needs_stage(fault.kind))
            audio->fired_kinds |= 1U << fault.kind;
        announce(audio);
        if (fault.kind == COMMAND_XRUN)
            bs_sleep_s(fmax(LEAST_OVERRUN_S, OVERRUN_PERIODS * period / audio->rate_hz));
    }
}

static void render(struct audio *audio, jack_nframes_t period)
{
    const float *speaker = jack_port_get_buffer(audio->speaker, period);
    const float *player = jack_port_get_buffer(audio->player, period);
    float *buffers[CHAIN_OUTPUTS], *outputs[CHAIN_OUTPUTS];
    for (size_t i = 0; i < CHAIN_OUTPUTS; i++)
        buffers[i] = audio->outputs[i] && jack_port_connected(audio->outputs[i])
                         ? jack_port_get_buffer(audio->outputs[i], period)
                         : NULL;
    for (size_t done = 0; done < period; done += CHAIN_MOST_FRAMES) {
        size_t frames = BS_MIN(period - done, CHAIN_MOST_FRAMES);
        for (size_t i = 0; i < CHAIN_OUTPUTS; i++)
            outputs[i] = buffers[i] ? buffers[i] + done : NULL;
        trigger_listen(&audio->trigger, speaker + done, frames,
                       audio->present ? audio->present->position_mm : NAN);
        fire_faults(audio, period);
        if (!chain_process(audio->chain, speaker + done, player + done, outputs, frames))
            audio->idle_s = 0;
    }
}

/* In freewheel, a lab in which nothing happens would still take a whole core. */
static void rest_if_idle(struct audio *audio, jack_nframes_t period, bool busy)
{
    double period_s = period / audio->rate_hz;
    audio->idle_s = busy || !audio->freewheel_ours ? 0 : audio->idle_s + period_s;
    if (audio->idle_s > IDLE_AFTER_S)
        bs_sleep_s(period_s / IDLE_TIMES_REAL);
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
    rest_if_idle(audio, period, orders || audio->coming || isfinite(audio->wake_s));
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

void callbacks_watch_server(struct audio *audio)
{
    jack_on_info_shutdown(audio->client, note_shutdown, audio);
}

bool callbacks_set(struct audio *audio)
{
    return jack_set_process_callback(audio->client, process, audio) == 0 &&
           jack_set_port_connect_callback(audio->client, note_connection, audio) == 0 &&
           jack_set_port_registration_callback(audio->client, note_port, audio) == 0;
}
