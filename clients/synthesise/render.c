#include "clients/synthesise/render.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/output.h"
#include "base/progress.h"
#include "clients/common/sink.h"
#include "convolve/convolver.h"
#include "formats/music/controls_file.h"
#include "formats/sound/writer.h"
#include "proto/json.h"
#include "synth/synthesiser.h"

#include <math.h>
#include <string.h>

enum {
    BLOCK_FRAMES = 32768
};

static const double far_semitones = 6; /* outside a voice, from where that is worth a warning */

const struct cli_option render_options[] = {
    {"output", CLI_TEXT, "F.wav", .help = "the sound"},
    {"save-controls", CLI_TEXT, "F.csv", .help = "write the control curves, which `play` reads"},
    {"rate-hz", CLI_INTEGER, "R", "the sample rate", .least = 8000, .most = 384000},
    {SINK_STORE_OPTION},
    {0},
};

/* Passes the points on, and notes them. */
struct tap {
    struct bs_control_source source;
    struct bs_csv csv;
    bool ended;
    size_t onsets;
    double lowest_hz, highest_hz;
};

static bool next_point(void *state, struct bs_control *point)
{
    struct tap *tap = state;
    tap->ended = tap->ended || !tap->source.next(tap->source.state, point);
    if (tap->ended)
        return false;
    *point = bs_control_as_written(*point);
    if (tap->csv.stream)
        bs_controls_write_point(&tap->csv, *point);
    tap->onsets += point->tongued;
    if (point->rms > 0 && point->frequency_hz > 0) {
        tap->lowest_hz = fmin(tap->lowest_hz, point->frequency_hz);
        tap->highest_hz = fmax(tap->highest_hz, point->frequency_hz);
    }
    return true;
}

/* From the synthesiser to the file. A hall's convolver may call its two ends on two threads. */
struct flow {
    struct bs_synthesiser *synthesiser;
    float gain;
    uint64_t frames, played;
    struct bs_sound_writer *writer;
    size_t channels, early_frames; /* those before the hall's time zero */
};

static bool synthesise(void *context, float *samples, size_t wanted, size_t *got,
                       __attribute__((unused)) struct bs_error *error)
{
    struct flow *flow = context;
    *got = (size_t)BS_MIN(wanted, flow->frames - flow->played);
    bs_synthesiser_render(flow->synthesiser, samples, *got);
    for (size_t i = 0; flow->gain != 1 && i < *got; i++)
        samples[i] *= flow->gain;
    bs_progress("playing", (double)flow->played, (double)flow->frames);
    flow->played += *got;
    return true;
}

static bool write_block(void *context, const float *samples, size_t frames, struct bs_error *error)
{
    struct flow *flow = context;
    size_t early = BS_MIN(frames, flow->early_frames);
    flow->early_frames -= early;
    return early == frames || bs_sound_writer_write(flow->writer, samples + early * flow->channels,
                                                    frames - early, error);
}

static bool run_flow(struct flow *flow, const struct bs_sound *hall, struct bs_error *error)
{
    if (hall->frames)
        return bs_convolver_run(
            &(struct bs_convolver_filter){hall->samples, hall->frames, hall->channels},
            &(struct bs_convolver_stream){1, flow->frames, synthesise, write_block, flow}, error);
    float *block = bs_alloc(BLOCK_FRAMES, sizeof *block);
    bool ok = true;
    for (size_t got = 0; ok && flow->played < flow->frames;)
        ok = synthesise(flow, block, BLOCK_FRAMES, &got, error) &&
             write_block(flow, block, got, error);
    free(block);
    return ok;
}

/* Adds the hall's channels and its tail to the shape. Gives the writer, for the caller to commit.
 */
static struct bs_sound_writer *write_blocks(const struct cli *cli, const struct ensemble *ensemble,
                                            struct tap *tap, struct bs_sound_shape *shape,
                                            struct bs_error *error)
{
    struct hall hall;
    struct flow flow = {.gain = (float)ensemble->gain, .frames = shape->frames};
    if (ensemble_load_hall(cli, shape->rate_hz, &hall, error)) {
        flow.channels = shape->channels = BS_MAX(1, hall.response.channels);
        flow.early_frames = hall.origin_samples;
        shape->frames += BS_MAX(1, hall.response.frames) - 1 - hall.origin_samples;
        flow.writer = bs_sound_writer_open_with(cli_text(cli, "output", ""), shape,
                                                &(struct bs_sound_options){.exact = true}, error);
    }
    if (flow.writer) {
        flow.synthesiser = bs_synthesiser_new(
            &ensemble->timbre, (struct bs_control_source){next_point, tap}, shape->rate_hz);
        if (!run_flow(&flow, &hall.response, error)) {
            bs_sound_writer_discard(flow.writer);
            flow.writer = NULL;
        }
        bs_progress_wipe();
        bs_synthesiser_free(flow.synthesiser);
    }
    bs_sound_clear(&hall.response);
    return flow.writer;
}

static bool write_sound(struct cli *cli, const struct ensemble *ensemble, struct tap *tap,
                        struct bs_sound_shape *shape, struct bs_error *error)
{
    const char *path = cli_text(cli, "output", "");
    struct bs_sound_writer *writer = write_blocks(cli, ensemble, tap, shape, error);
    if (!writer)
        return false;
    double peak_db = bs_amplitude_db(bs_sound_writer_levels(writer).peak);
    if (!bs_sound_writer_commit(writer, error))
        return false;
    json_object_set_new(cli->result, "output", bs_json_string(path));
    json_object_set_new(cli->result, "frames", json_integer((json_int_t)shape->frames));
    json_object_set_new(cli->result, "channels", json_integer((json_int_t)shape->channels));
    json_object_set_new(cli->result, "rate_hz", json_integer(shape->rate_hz));
    json_object_set_new(cli->result, "peak_db", bs_json_rounded(peak_db, 2));
    cli_say(cli, "%s: %.2f s, peak %.1f dBFS", path, (double)shape->frames / shape->rate_hz,
            peak_db);
    if (peak_db > 0)
        bs_warn("the peak is %.1f dB over full scale, and will clip when played; lower --gain-db",
                peak_db);
    if (tap->highest_hz > 0.43 * shape->rate_hz)
        bs_warn("notes up to %.0f Hz are too high for a rate of %d Hz, and are left out",
                tap->highest_hz, shape->rate_hz);
    return true;
}

static void warn_of_range(const struct bs_voice *voice, const struct tap *tap)
{
    double low_hz = voice->pitches[0].frequency_hz, far = exp2(far_semitones / 12);
    double high_hz = voice->pitches[voice->pitch_count - 1].frequency_hz;
    if (tap->highest_hz == 0)
        bs_warn("nothing sounds: the amplitude is 0 throughout; in a score, check that the breath, "
                "expression and volume controllers are not 0");
    else if (tap->lowest_hz < low_hz / far || tap->highest_hz > high_hz * far)
        bs_warn("the music goes from %.0f to %.0f Hz, but the voice covers only %.0f to %.0f Hz",
                tap->lowest_hz, tap->highest_hz, low_hz, high_hz);
}

static const char *table_path_of(const struct cli *cli)
{
    const char *path = cli_text(cli, "save-controls", NULL);
    return path && strcmp(path, "-") == 0 ? "/dev/stdout" : path;
}

static bool table_takes_stdout(const struct cli *cli)
{
    const char *path = table_path_of(cli);
    return path && strcmp(path, "/dev/stdout") == 0;
}

bool render_check_options(const struct cli *cli, struct bs_error *error)
{
    if (!cli_has(cli, "output") && (!cli_has(cli, "save-controls") || cli_has(cli, "store")))
        return bs_fail(error, BS_USAGE,
                       "give -o for the sound, or --save-controls for the curves alone");
    if (cli_has(cli, "output") &&
        strcmp(cli_text(cli, "output", ""), cli_text(cli, "save-controls", "")) == 0)
        return bs_fail(error, BS_USAGE, "-o and --save-controls name the same file");
    if (table_takes_stdout(cli) && (cli->json || cli->stdout_taken))
        return bs_fail(error, BS_USAGE, "--save-controls needs standard output to itself");
    return true;
}

bool render_controls(struct cli *cli, const struct ensemble *ensemble,
                     struct bs_control_source source, double seconds, int usual_rate_hz,
                     struct bs_error *error)
{
    if (!render_check_options(cli, error))
        return false;
    struct tap tap = {.source = source, .lowest_hz = INFINITY};
    const char *table_path = table_path_of(cli);
    struct bs_output *table = table_path ? bs_output_open(table_path, error) : NULL;
    if (table_path && !table)
        return false;
    if (table) {
        tap.csv.stream = bs_output_stream(table);
        bs_controls_write_header(&tap.csv);
    }
    cli->stdout_taken |= table_takes_stdout(cli);
    int rate_hz = (int)cli_number(cli, "rate-hz", usual_rate_hz);
    struct bs_sound_shape shape = {(uint64_t)BS_MAX(1, llround(seconds * rate_hz)), 1, rate_hz};
    if (cli_has(cli, "output") && !write_sound(cli, ensemble, &tap, &shape, error)) {
        bs_output_discard(table);
        return false;
    }
    for (struct bs_control point; next_point(&tap, &point);)
        bs_progress("writing the curves", point.time_s, seconds);
    bs_progress_wipe();
    if (table && !bs_output_commit(table, error))
        return false;
    if (table) {
        json_object_set_new(cli->result, "controls", bs_json_string(table_path));
        cli_say(cli, "%s: the control curves", table_path);
    }
    json_object_set_new(cli->result, "seconds", bs_json_rounded(seconds, 6));
    json_object_set_new(cli->result, "tongued_onsets", json_integer((json_int_t)tap.onsets));
    warn_of_range(&ensemble->voices[0], &tap);
    return true;
}
