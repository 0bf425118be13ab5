/* radiate --sound: a wave enters the bore, and steepens on its way to the microphone. */
#include "clients/design/radiate.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/peak.h"
#include "bore/steepening_stream.h"
#include "clients/common/feed.h"
#include "formats/sound/writer.h"
#include "proto/json.h"

#define ATMOSPHERE_PA 101325.0

struct work {
    struct feed input;
    struct bs_steepening_stream stream;
    struct bs_sound_writer *writer;
    uint64_t frames; /* written */
};

static bool read_wave(void *context, float *samples, size_t wanted, size_t *got,
                      struct bs_error *error)
{
    struct work *work = context;
    if (!feed_read(&work->input, samples, wanted, got, error))
        return false;
    double peak_pa = bs_peak(samples, *got * work->stream.channels) * work->stream.full_scale_pa;
    return peak_pa <= ATMOSPHERE_PA ||
           bs_fail(error, BS_RANGE,
                   "%s reaches %.4g kPa at this --peak-pa, which is more than the pressure of the "
                   "air itself",
                   work->input.name, peak_pa / 1000);
}

static bool pass_sound(struct work *work, struct bs_error *error)
{
    float block[1 << 14];
    struct bs_steepening_source source = {read_wave, work, work->stream.ringing_frames};
    size_t wanted = BS_COUNT(block) / work->stream.channels;
    for (size_t got = wanted; got == wanted; work->frames += got)
        if (!bs_steepening_stream_read(&work->stream, &source, block, wanted, &got, error) ||
            (got && !bs_sound_writer_write(work->writer, block, got, error)))
            return false;
    return true;
}

static void report(struct cli *cli, const struct work *work, double peak)
{
    const struct bs_steepening_levels *levels = &work->stream.levels;
    const char *path = cli_text(cli, "output", "");
    int rate_hz = work->input.shape.rate_hz;
    json_object_update_new(cli->result,
                           json_pack("{so si sI sI so so so}", "output", bs_json_string(path),
                                     "rate_hz", rate_hz, "frames", (json_int_t)work->frames,
                                     "channels", (json_int_t)work->stream.channels, "peak_db",
                                     bs_json_rounded(bs_amplitude_db(peak), 2), "bore_peak_pa",
                                     bs_json_rounded(levels->peak_pa, 3), "steepness",
                                     bs_json_rounded(levels->steepness, 3)));
    cli_say(cli, "%s: %.2f s at %d Hz, peak %.1f dBFS, which is %.4g Pa", path,
            (double)work->frames / rate_hz, rate_hz, bs_amplitude_db(peak),
            peak * work->stream.full_scale_pa);
    if (levels->steepness < 1)
        cli_say(cli,
                "The wave in the bore reaches %.0f Pa, and goes %.0f %% of the way to a shock.",
                levels->peak_pa, floor(100 * levels->steepness));
    else
        cli_say(cli, "The wave in the bore reaches %.0f Pa, and becomes a shock.", levels->peak_pa);
    struct bs_warnings warnings = {0};
    bs_steepening_stream_warn(&work->stream, &warnings);
    bs_warnings_log(&warnings);
    if (peak == 0)
        bs_warn("the result is silent");
    if (peak > 1)
        bs_warn("the peak is %.1f dB over full scale, so playing it would clip, although the file "
                "keeps it whole",
                bs_amplitude_db(peak));
}

static bool write_sound(struct cli *cli, struct work *work, struct bs_error *error)
{
    struct bs_sound_shape shape = work->input.shape;
    if (shape.frames != BS_UNKNOWN_FRAMES)
        shape.frames += work->stream.ringing_frames;
    work->writer = bs_sound_writer_open_with(cli_text(cli, "output", ""), &shape,
                                             &(struct bs_sound_options){.exact = true}, error);
    if (!work->writer)
        return false;
    if (!pass_sound(work, error)) {
        bs_sound_writer_discard(work->writer);
        return false;
    }
    double peak = bs_sound_writer_levels(work->writer).peak;
    if (!bs_sound_writer_commit(work->writer, error))
        return false;
    report(cli, work, peak);
    return true;
}

bool radiate_sound(struct cli *cli, const struct bs_transmission *way, struct bs_error *error)
{
    struct work work = {0};
    struct bs_steepening_setting setting = {*way, BS_ENTERING_WAVE, cli_has(cli, "linear")};
    bool ok = feed_open(&work.input, cli, cli_text(cli, "sound", ""), error);
    if (ok && !bs_steepening_stream_open(&work.stream, &setting, work.input.shape.rate_hz,
                                         work.input.shape.channels, cli_number(cli, "peak-pa", 1),
                                         error)) {
        bs_error_prefix(error, "%s", work.input.name);
        ok = false;
    }
    ok = ok && write_sound(cli, &work, error);
    bs_steepening_stream_close(&work.stream);
    feed_close(&work.input);
    return ok;
}
