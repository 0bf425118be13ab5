#include "clients/hear/revoice_job.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/adapt.h"
#include "clients/common/sink.h"
#include "formats/music/fingering.h"
#include "proto/json.h"

#include <math.h>

#define AUDIBLE_ERROR_DB (-30.0)
#define NOISELESS_DB (-100.0) /* no microphone is so quiet: the sound was computed */
#define DOUBTFUL_DB 2.0       /* by which hidden noise may raise the error, unsaid */

const struct cli_option revoice_options[] = {
    {"from", CLI_TEXT, "SIGNAL", "the response at the recording's microphone, or a table of them",
     .required = true},
    {"output", CLI_TEXT, "F.wav", "the result, aligned with the recording", .required = true},
    {"channel", CLI_INTEGER, "N", "use only this channel of the recording, counted from 1",
     .least = 1, .most = 1024},
    {"gain-db", CLI_NUMBER, "DB", "scale the result (0)", .least = -200, .most = 200},
    {"resample", CLI_FLAG, NULL, "convert responses that have another rate", .required = false},
    {"fingering", CLI_TEXT, "FILE", "which valves are down when: Audacity labels or CSV",
     .required = false},
    {"infer-fingering", CLI_FLAG, NULL, "find the fingerings from the recording's pitch",
     .required = false},
    {"open-hz", CLI_NUMBER, "F", "the fundamental with no valve down (116.54, B flat)", .least = 20,
     .most = 300},
    {"save-fingering", CLI_TEXT, "FILE", "write the fingerings as Audacity labels, or as .csv",
     .required = false},
    {"fade-ms", CLI_NUMBER, "T", "the crossfade between fingerings (20)", .least = 0.1,
     .most = 1000},
    {"low-hz", CLI_NUMBER, "F", "the band's lower edge (as low as --from allows)", .most = 1e6},
    {"high-hz", CLI_NUMBER, "F", "the band's upper edge (as high as --from allows)", .least = 1,
     .most = 1e6},
    {"keep-hiss", CLI_FLAG, .help = "do not reduce the recording's noise"},
    {ADAPT_MIXED_OPTION},
    {SINK_STORE_OPTION},
    {0},
};

/* Of the whole convolution, the output leaves out the filters' delay and their ringing. */
static bool render(struct revoice_job *job, struct rendering *rendering, struct bs_error *error)
{
    const struct bs_revoicing *revoicing = &job->revoicing;
    const char *track_path = cli_text(job->cli, "save-fingering", NULL);
    rendering->channels = revoicing->filters.channels;
    rendering->skipped_frames = revoicing->delay_samples;
    if (revoicing->hall.frames > revoicing->hall_origin_samples)
        rendering->tail_frames = revoicing->hall.frames - revoicing->hall_origin_samples - 1;
    if (!rendering_open(rendering, cli_text(job->cli, "output", ""), error))
        return false;
    if (!revoice_steepening_open(&job->steepening, job->cli, rendering, error))
        return rendering_close(rendering, false, error);
    struct bs_hiss *hiss =
        bs_hiss_new(revoicing, &rendering->stream, !cli_has(job->cli, "keep-hiss"));
    struct bs_convolver_stream stream = bs_hiss_stream(hiss);
    bool ok = bs_segmented_run(&revoicing->filters, &stream, error) &&
              revoice_steepening_finish(&job->steepening, error) &&
              (!track_path || bs_fingering_write(track_path, &revoicing->track, error));
    job->errors = bs_hiss_errors(hiss);
    bs_hiss_free(hiss);
    return rendering_close(rendering, ok, error);
}

/* Each filter's figures, and the worst of some over them all. */
static void report_filters(json_t *result, const struct bs_revoicing *revoicing)
{
    json_t *reports = json_array();
    size_t channels = revoicing->design_channels;
    for (size_t i = 0; i < revoicing->filters.filter_count * channels; i++) {
        json_t *report = inversion_to_json(&revoicing->designs[i]);
        json_object_del(report, "delay_samples");
        json_object_set_new(report, "channel", json_integer((json_int_t)(i % channels) + 1));
        if (revoicing->track.count)
            json_object_set_new(report, "fingering",
                                bs_json_string(revoicing->played[i / channels].name));
        json_array_append_new(reports, report);
    }
    static const char *const keys[] = {"largest_gain_db", "low_hz", "high_hz"};
    for (size_t i = 0; i < BS_COUNT(keys); i++) {
        double worst = NAN, (*worse)(double, double) = i + 1 < BS_COUNT(keys) ? fmax : fmin;
        for (size_t j = 0; j < json_array_size(reports); j++)
            worst = worse(worst, bs_json_number(json_array_get(reports, j), keys[i], 0));
        json_object_set_new(result, keys[i], json_real(worst));
    }
    json_object_set_new(result, "filters", reports);
}

static void report_error(const struct revoice_job *job)
{
    const struct bs_revoicing_errors *errors = &job->errors;
    double recording = errors->recording + errors->hidden;
    double noise = recording + errors->responses, all = noise + errors->filter;
    /* An error that is as strong as the sound leaves nothing of it. */
    double wanted = fmax(errors->wanted, fmax(all, 1e-300)), error_db = bs_power_db(all / wanted);
    bool doubtful = all > bs_db_amplitude(2 * DOUBTFUL_DB) * (all - errors->hidden);
    double noise_db = bs_power_db(doubtful ? errors->most_noise_power : errors->noise_power);
    json_object_update_new(
        job->cli->result,
        json_pack("{so so so sb}", "error_db", bs_json_rounded(error_db, 2), "noise_error_db",
                  bs_json_rounded(bs_power_db(noise / wanted), 2), "recording_noise_db",
                  bs_json_rounded(noise_db, 2), "has_rest", errors->has_rest && !doubtful));
    const char *cause = "noise or hum in the recording";
    if (errors->filter > noise)
        cause = "the filter's length or band";
    else if (errors->responses > recording)
        cause = "noise or crosstalk in the responses";
    cli_say(job->cli, "The error is about %.0f dB, mostly from %s.", error_db, cause);
    if (job->revoicing.filters.segment_count > 1)
        cli_say(job->cli, "That figure leaves out slurs from one fingering to another.");
    if (cli_has(job->cli, "from-bore"))
        cli_say(job->cli, "That figure leaves out any error in the model of loud playing.");
    bool noiseless = bs_power_db(recording / wanted) < NOISELESS_DB;
    if (doubtful && !noiseless)
        bs_warn("%s has more noise elsewhere than in its quietest parts, as after a long "
                "fade, a noise gate or added silence. So its noise and the error are not known "
                "well, and hiss may be raised. If the take was edited, use it as it was recorded",
                job->cli->operands[0]);
    else if (!errors->has_rest && !noiseless)
        bs_warn("%s has no rest that shows its noise and hum, so the error is not known well. "
                "Record a second of silence with the take, and do not fade, gate or mute it",
                job->cli->operands[0]);
    if (error_db > AUDIBLE_ERROR_DB && errors->wanted <= noise && !cli_has(job->cli, "keep-hiss"))
        bs_warn("%s holds little but steady noise; if that is the sound you want, add --keep-hiss",
                job->cli->operands[0]);
    else if (error_db > AUDIBLE_ERROR_DB)
        bs_warn("the error of about %.0f dB may be audible; it is mostly from %s", error_db, cause);
}

static void report(const struct revoice_job *job, const struct rendering *rendering)
{
    struct cli *cli = job->cli;
    const char *path = cli_text(cli, "output", "");
    int rate_hz = job->recording.shape.rate_hz;
    double peak_db = bs_amplitude_db(rendering->levels.peak);
    const struct bs_segmented *filters = &job->revoicing.filters;
    json_object_set_new(cli->result, "segments", json_integer((json_int_t)filters->segment_count));
    report_filters(cli->result, &job->revoicing);
    json_object_update_new(cli->result,
                           json_pack("{so si sI sI so}", "output", bs_json_string(path), "rate_hz",
                                     rate_hz, "frames", (json_int_t)rendering->frames, "channels",
                                     (json_int_t)filters->channels, "peak_db",
                                     bs_json_rounded(peak_db, 2)));
    cli_say(cli, "%s: %.2f s, peak %.1f dBFS, valid from %.0f to %.0f Hz", path,
            (double)rendering->frames / rate_hz, peak_db, bs_json_number(cli->result, "low_hz", 0),
            bs_json_number(cli->result, "high_hz", 0));
    report_error(job);
    revoice_steepening_report(&job->steepening, cli);
    if (job->revoicing.track.count)
        cli_say(cli, "segments: %zu; fingerings: %zu", filters->segment_count,
                filters->filter_count);
    if (rendering->levels.peak == 0)
        bs_warn("the result is silent");
    if (rendering->levels.peak > 1)
        bs_warn("the peak is %.1f dB over full scale: the file keeps it, but playing it would "
                "clip; see --gain-db",
                peak_db);
}

bool revoice_open_recording(struct revoice_job *job, struct bs_error *error)
{
    struct feed *feed = &job->recording;
    /* With a mono recording, --channel is meant for the responses. */
    return feed_open(feed, job->cli, job->cli->operands[0], error) &&
           (feed->source_channels == 1 || feed_pick_channel(feed, job->cli, error));
}

static bool write_result(struct cli *cli, struct bs_error *error)
{
    struct revoice_job job = {
        .cli = cli,
        .revoicing = {.gain_db = cli_number(cli, "gain-db", 0) + cli_number(cli, "louder-db", 0),
                      .fade_ms = cli_number(cli, "fade-ms", 20)}};
    struct rendering rendering = {.input = &job.recording};
    bool ok = revoice_steepening_check(cli, error) &&
              inversion_read(cli, &job.revoicing.settings, error) &&
              revoice_open_recording(&job, error) && revoice_load_responses(&job, error) &&
              revoice_load_track(&job, error) && bs_revoicing_design(&job.revoicing, error);
    bs_warnings_log(&job.revoicing.warnings);
    ok = ok && render(&job, &rendering, error);
    if (ok)
        report(&job, &rendering);
    revoice_steepening_close(&job.steepening);
    feed_close(&job.recording);
    for (size_t i = 0; i < job.response_count; i++) {
        free(job.responses[i].name);
        bs_sound_clear(&job.responses[i].sound);
    }
    free(job.hall.name);
    bs_sound_clear(&job.hall.sound);
    bs_revoicing_clear(&job.revoicing);
    return ok;
}

bool revoice_run(struct cli *cli, struct bs_error *error)
{
    return sink_run(cli, SINK_RECORDING, write_result, error);
}
