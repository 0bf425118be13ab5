#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/hear/filter_chain.h"
#include "clients/hear/live_console.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

enum {
    MOST_INSTRUMENTS = 128 /* as many as MIDI has programs */
};

/* Of its energy, what a resampled filter may lose to start sooner: -80 dB. */
#define NEGLIGIBLE_RINGING 1e-8

static const struct cli_option options[] = {
    {"hall", CLI_TEXT, "IR", .help = "an impulse response to put after each instrument"},
    {"capture", CLI_LIST, "PORT", .help = "connect this JACK port to the next input"},
    {"playback", CLI_LIST, "PORT", .help = "connect the next output to this JACK port"},
    {"inputs", CLI_INTEGER, "N", "the number of inputs (one for each --capture, or 1)", .least = 1,
     .most = BS_SWITCHER_MOST_CHANNELS},
    {"fade-ms", CLI_NUMBER, "MS", "the length of the crossfade between instruments (50)",
     .least = 1, .most = 10000},
    {"seconds", CLI_NUMBER, "S", "stop after this long", .least = 0.01, .most = 1e9},
    {"name", CLI_TEXT, "NAME", .help = "the JACK client's name (live)"},
    {"jack-server", CLI_TEXT, "NAME", .help = "the JACK server (default: JACK_DEFAULT_SERVER)"},
    {0},
};

struct work {
    struct live_jack jack;
    int rate_hz;
    struct filter filters[MOST_INSTRUMENTS];
    struct bs_convolver_filter taps[MOST_INSTRUMENTS];
    size_t most_taps, most_delay_samples;
};

static size_t count_negligible(const float *taps, size_t count, size_t most)
{
    double energy = 0, lost = 0;
    for (size_t i = 0; i < count; i++)
        energy += (double)taps[i] * taps[i];
    for (size_t i = 0; i < most; i++) {
        lost += (double)taps[i] * taps[i];
        if (lost > NEGLIGIBLE_RINGING * energy)
            return i;
    }
    return most;
}

/* What rings before time zero cannot be played then. Gives the delay that holds what matters. */
static size_t trim_ringing(struct filter *filter)
{
    struct bs_sound *sound = &filter->sound;
    size_t cut = filter->ringing;
    for (size_t i = 0; cut && i < sound->channels; i++)
        cut = count_negligible(bs_sound_channel(sound, i), sound->frames, cut);
    size_t frames = sound->frames - cut;
    for (size_t i = 0; cut && i < sound->channels; i++)
        memmove(sound->samples + i * frames, bs_sound_channel(sound, i) + cut,
                frames * sizeof(float));
    sound->frames = frames;
    return filter->ringing - cut;
}

static bool load_instrument(const struct cli *cli, struct work *work, size_t index,
                            struct bs_error *error)
{
    struct filter_input input = {"JACK", work->jack.setup.inputs, work->rate_hz};
    struct filter *filter = &work->filters[index];
    const char *name = cli->operands[index], *hall = cli_text(cli, "hall", NULL);
    if (!filter_append(filter, cli, name, &input, error) ||
        (hall && !filter_append(filter, cli, hall, &input, error)))
        return false;
    size_t delay = trim_ringing(filter), channels = filter->sound.channels;
    if (delay)
        bs_warn("%s: resampling delays it by %zu samples", name, delay);
    if (channels > BS_SWITCHER_MOST_CHANNELS)
        return bs_fail(error, BS_BAD_DATA, "%s: makes %zu channels; the limit is %d", name,
                       channels, BS_SWITCHER_MOST_CHANNELS);
    if (!bs_convolver_channels(work->jack.setup.outputs, channels))
        return bs_fail(error, BS_BAD_DATA,
                       "%s: has %zu channels, and an earlier instrument has %zu", name, channels,
                       work->jack.setup.outputs);
    work->jack.setup.outputs = BS_MAX(work->jack.setup.outputs, channels);
    work->taps[index] =
        (struct bs_convolver_filter){filter->sound.samples, filter->sound.frames, channels};
    work->most_taps = BS_MAX(work->most_taps, filter->sound.frames);
    work->most_delay_samples = BS_MAX(work->most_delay_samples, delay);
    return true;
}

static bool start(const struct cli *cli, struct work *work, struct bs_error *error)
{
    size_t captures = json_array_size(json_object_get(cli->values, "capture"));
    size_t inputs = (size_t)cli_number(cli, "inputs", (double)BS_MAX(captures, 1));
    if (inputs > BS_SWITCHER_MOST_CHANNELS)
        return bs_fail(error, BS_RANGE, "--capture: the limit is %d inputs",
                       BS_SWITCHER_MOST_CHANNELS);
    work->rate_hz = work->jack.session.rate_hz;
    work->jack.setup = (struct bs_switcher_setup){
        .filters = work->taps,
        .filter_count = cli->operand_count,
        .inputs = inputs,
        .outputs = inputs,
        .fade_frames = (size_t)lround(cli_number(cli, "fade-ms", 50) * work->rate_hz / 1000),
    };
    for (size_t i = 0, total = 0; i < cli->operand_count; i++) {
        if (!load_instrument(cli, work, i, error))
            return false;
        total += work->taps[i].frames * work->taps[i].channels;
        if (total > BS_CONVOLVER_MOST_TAPS)
            return bs_fail(error, BS_BAD_DATA, "%s: all instruments together may have %zu taps",
                           cli->operands[i], BS_CONVOLVER_MOST_TAPS);
    }
    console_catch_signals();
    return live_jack_start(&work->jack, error);
}

static void report(struct cli *cli, const struct work *work)
{
    const struct live_jack *jack = &work->jack;
    double seconds = session_report(&jack->session, cli);
    double mean_us = 1e6 * jack->session.busy_s / (double)jack->callbacks;
    json_int_t bad_samples = (json_int_t)bs_switcher_bad_samples(jack->switcher);
    json_object_update_new(
        cli->result,
        json_pack("{sI sI sI sI sI so}", "period_frames", (json_int_t)jack->period_frames, "taps",
                  (json_int_t)work->most_taps, "delay_samples",
                  (json_int_t)work->most_delay_samples, "switches", (json_int_t)jack->switches,
                  "bad_samples", bad_samples, "mean_callback_us", bs_json_rounded(mean_us, 2)));
    if (bad_samples)
        bs_warn("%lld input samples were NaN or huge, and were silenced", bad_samples);
    cli_say(
        cli, "%.1f s, peak %.1f dBFS; a callback took %.1f us, at worst %.0f, of a period of %.0f",
        seconds, bs_amplitude_db(jack->session.peak), mean_us, 1e6 * jack->session.worst_callback_s,
        1e6 * (double)jack->period_frames / work->rate_hz);
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct work work = {0};
    struct live_jack *jack = &work.jack;
    if (!session_open(&jack->session, cli, "live", error))
        return false;
    bool ok = start(cli, &work, error);
    for (size_t i = 0; i < cli->operand_count; i++)
        bs_sound_clear(&work.filters[i].sound);
    bool started =
        ok &&
        session_connect(&jack->session, cli, "capture", jack->inputs, jack->setup.inputs, error) &&
        session_connect(&jack->session, cli, "playback", jack->outputs, jack->setup.outputs, error);
    ok = started && console_run(jack, cli->operands, cli->operand_count,
                                cli_number(cli, "seconds", INFINITY), error);
    jack_client_close(jack->session.client);
    if (started && jack->callbacks)
        report(cli, &work);
    bs_switcher_free(jack->switcher);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "live",
    .operands = "IR [IR...]",
    .summary = "Plays JACK's input through one instrument at a time, with no added latency.\n"
               "Type an instrument's number to change to it, or next, or quit.",
    .least_operands = 1,
    .most_operands = MOST_INSTRUMENTS,
    .options = {options, filter_options, source_options},
    .run = run,
};
