#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/sink.h"
#include "clients/hear/filter_chain.h"
#include "clients/hear/rendering.h"
#include "proto/json.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum {
    MOST_CHAINED = 16
};

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.wav", "the result; - is standard output", .required = true},
    {"channel", CLI_INTEGER, "N", "use only this channel of the signal, counted from 1", .least = 1,
     .most = 1024},
    {"bits", CLI_INTEGER, "16|24|32", .help = "write integers of this size, not floats"},
    {"fsync", CLI_FLAG, .help = "wait until the output is on the disk"},
    {SINK_STORE_OPTION},
    {0},
};

struct work {
    struct feed input;
    struct filter filter;
    size_t taps; /* the filter's, less its ringing */
    const char *path;
    struct rendering output;
};

static bool check_options(const struct cli *cli, struct work *work, struct bs_error *error)
{
    double bits = cli_number(cli, "bits", 32);
    if (bits != 16 && bits != 24 && bits != 32)
        return bs_fail(error, BS_USAGE, "--bits: %.0f is not 16, 24 or 32", bits);
    work->path = cli_text(cli, "output", "");
    return true;
}

static bool load_filter(const struct cli *cli, struct work *work, struct bs_error *error)
{
    const struct feed *input = &work->input;
    struct filter_input fed = {input->name, input->shape.channels, input->shape.rate_hz};
    for (size_t i = 1; i < cli->operand_count; i++) {
        if (strcmp(cli->operands[i], "-") == 0)
            return bs_fail(error, BS_USAGE, "only the first signal can be -");
        if (!filter_append(&work->filter, cli, cli->operands[i], &fed, error))
            return false;
    }
    work->taps = work->filter.sound.frames - 2 * work->filter.ringing;
    return true;
}

/* Leaves out what a resampled filter rings before the start and after the end. */
static bool convolve(const struct cli *cli, struct work *work, struct bs_error *error)
{
    const struct bs_sound *taps = &work->filter.sound;
    struct bs_convolver_filter filter = {taps->samples, taps->frames, taps->channels};
    struct rendering *output = &work->output;
    output->input = &work->input;
    output->options =
        (struct bs_sound_options){.integer_bits = (unsigned)cli_number(cli, "bits", 0),
                                  .durable = cli_has(cli, "fsync"),
                                  .exact = true};
    output->channels = BS_MAX(work->input.shape.channels, taps->channels);
    output->skipped_frames = work->filter.ringing;
    output->tail_frames = work->taps - 1;
    return rendering_open(output, work->path, error) &&
           rendering_close(output, bs_convolver_run(&filter, &output->stream, error), error);
}

static void report(struct cli *cli, const struct work *work)
{
    uint64_t frames = work->output.frames, clipped = work->output.levels.clipped_samples;
    size_t channels = work->output.channels;
    double peak_db = bs_amplitude_db(work->output.levels.peak);
    double safe_gain_db = floor(10 * (cli_number(cli, "gain-db", 0) - peak_db - 0.001)) / 10;
    json_t *facts =
        json_pack("{so si sI sI sI so sI}", "output", bs_json_string(work->path), "rate_hz",
                  work->input.shape.rate_hz, "channels", (json_int_t)channels, "frames",
                  (json_int_t)frames, "taps", (json_int_t)work->taps, "peak_db",
                  bs_json_rounded(peak_db, 2), "clipped_samples", (json_int_t)clipped);
    json_object_update(cli->result, facts);
    json_decref(facts);
    cli->out_of_tolerance = clipped > 0;
    if (clipped)
        bs_warn("clipping: %" PRIu64 " samples were cut to full scale; --gain-db %.1f avoids it",
                clipped, safe_gain_db);
    else if (work->output.levels.peak == 0)
        bs_warn("the result is silent");
    else if (peak_db > 0.01)
        bs_warn("the peak is %.2f dB over full scale, so playing it would clip, although the file "
                "keeps it whole; --gain-db %.1f avoids it",
                peak_db, safe_gain_db);
    cli_say(cli, "%s: %" PRIu64 " frames of %zu channel%s at %d Hz, peak %.1f dBFS", work->path,
            frames, channels, channels == 1 ? "" : "s", work->input.shape.rate_hz, peak_db);
}

static bool write_convolution(struct cli *cli, struct bs_error *error)
{
    struct work work = {0};
    bool ok = check_options(cli, &work, error) &&
              feed_open(&work.input, cli, cli->operands[0], error) &&
              feed_pick_channel(&work.input, cli, error) && load_filter(cli, &work, error) &&
              convolve(cli, &work, error);
    if (ok)
        report(cli, &work);
    bs_sound_clear(&work.filter.sound);
    feed_close(&work.input);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    return sink_run(cli, SINK_RECORDING, write_convolution, error);
}

const struct cli_verb this_verb = {
    .name = "convolve",
    .operands = "SIGNAL IR [IR...]",
    .summary = "Passes a signal of any length through impulse responses, one after another.",
    .least_operands = 2,
    .most_operands = 1 + MOST_CHAINED,
    .options = {options, filter_options, source_options},
    .run = run,
};
