/* Replays a recorded performance on a voice. */
#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/progress.h"
#include "clients/common/picture.h"
#include "clients/common/sink.h"
#include "clients/common/source.h"
#include "clients/synthesise/recording_input.h"
#include "clients/synthesise/render.h"
#include "formats/music/controls_file.h"
#include "proto/json.h"
#include "synth/follower.h"

#include <math.h>
#include <string.h>

static const double least_pitched_share = 0.8;

static const struct cli_option options[] = {
    RECORDING_INPUT_OPTIONS,
    {"gap-db", CLI_NUMBER, "DB",
     "a note counts as tongued if the level dips this much before it (12)", .least = 3,
     .most = 100},
    PICTURE_OPTIONS,
    {0},
};

struct performance {
    struct bs_controls controls;
    double seconds;
    int rate_hz;
};

static bool is_table(const char *path)
{
    const char *ending = strrchr(path, '.');
    return ending && (strcasecmp(ending, ".csv") == 0 || strcasecmp(ending, ".tsv") == 0 ||
                      strcasecmp(ending, ".txt") == 0);
}

static bool read_table(const struct cli *cli, const char *path, struct performance *performance,
                       struct bs_error *error)
{
    static const char *const of_recordings[] = {"channel", "low-hz", "high-hz", "gap-db"};
    for (size_t i = 0; i < BS_COUNT(of_recordings); i++)
        if (cli_has(cli, of_recordings[i]))
            return bs_fail(error, BS_USAGE, "--%s cannot be used with control curves",
                           of_recordings[i]);
    if (!bs_controls_read(path, &performance->controls, error))
        return false;
    source_note_file(cli, path);
    performance->seconds = performance->controls.points[performance->controls.count - 1].time_s;
    performance->rate_hz = PLAY_RATE_HZ;
    return true;
}

static bool check_pitched(struct cli *cli, const struct bs_contour *contour,
                          const struct bs_controls *controls, struct bs_error *error)
{
    double heard = 0, followed = 0;
    for (size_t i = 0; i < contour->count; i++) {
        heard += pow(contour->points[i].rms, 2);
        followed += pow(controls->points[i].rms, 2);
    }
    if (followed == 0)
        return bs_fail(error, BS_BAD_DATA, "%s: %s", cli->operands[0],
                       heard > 0 ? "has no pitch to follow" : "is silent");
    json_object_set_new(cli->result, "pitched_share", bs_json_rounded(followed / heard, 4));
    if (followed < least_pitched_share * heard)
        bs_warn("%s: %.0f %% of its energy has no pitch, and is left out", cli->operands[0],
                100 * (1 - followed / heard));
    return true;
}

static bool listen_to(struct cli *cli, const char *operand, struct performance *performance,
                      struct bs_error *error)
{
    struct bs_contour_settings settings;
    struct bs_sound sound = {0};
    struct bs_mono mono;
    bool ok = recording_input_settings(cli, &settings, error) &&
              recording_input_load(cli, operand, &sound, &mono, error);
    if (ok) {
        struct bs_contour contour = bs_contour_find(&mono, &settings);
        bs_progress_wipe();
        *performance = (struct performance){bs_follow(&contour), (double)mono.frames / mono.rate_hz,
                                            mono.rate_hz};
        ok = check_pitched(cli, &contour, &performance->controls, error);
        bs_contour_clear(&contour);
    }
    bs_sound_clear(&sound);
    return ok;
}

static bool draw(struct cli *cli, const struct bs_controls *controls, struct bs_error *error)
{
    size_t count = controls->count, onsets = 0;
    double *times_s = bs_alloc(5 * count, sizeof *times_s), *pitches_hz = times_s + count,
           *levels_db = pitches_hz + count, *onsets_s = levels_db + count,
           *onsets_db = onsets_s + count, loudest = 0;
    for (size_t i = 0; i < count; i++)
        loudest = fmax(loudest, controls->points[i].rms);
    for (size_t i = 0; i < count; i++) {
        const struct bs_control *point = &controls->points[i];
        times_s[i] = point->time_s;
        pitches_hz[i] = point->rms > 0 ? point->frequency_hz : NAN;
        levels_db[i] = bs_amplitude_db(fmax(point->rms, loudest / 1000));
        onsets_s[onsets] = point->time_s;
        onsets_db[onsets] = levels_db[i];
        onsets += point->tongued;
    }
    struct bs_figure level = {
        .x = {.label = "Time (s)"},
        .y = {.label = "RMS level (dBFS)"},
        .lines = {{"level", times_s, levels_db, .count = count},
                  {"tongued", onsets_s, onsets_db, .count = onsets, .dots = true}},
        .line_count = 2,
    };
    struct bs_figure pitch = {
        .title = cli->operands[0],
        .subtitle = "Control curves",
        .y = {.label = "Pitch (Hz)"},
        .lines = {{NULL, times_s, pitches_hz, .count = count}},
        .line_count = 1,
        .below = &level,
    };
    bs_figure_fit(&level);
    bs_figure_fit(&pitch);
    pitch.x.least = level.x.least;
    pitch.x.most = level.x.most;
    bool ok = picture_write(cli, &pitch, error);
    free(times_s);
    return ok;
}

static void list_onsets(struct cli *cli, const struct bs_controls *controls)
{
    json_t *onsets = json_array();
    for (size_t i = 0; i < controls->count; i++)
        if (controls->points[i].tongued)
            json_array_append_new(onsets, json_real(controls->points[i].time_s));
    cli_say(cli, "%s: %zu tongued onset%s", cli->operands[0], json_array_size(onsets),
            json_array_size(onsets) == 1 ? "" : "s");
    json_object_set_new(cli->result, "onsets_s", onsets);
}

static bool work(struct cli *cli, struct bs_error *error)
{
    const char *operand = cli->operands[0];
    bool renders = !cli_has(cli, "plot") || cli_has(cli, "output") ||
                   cli_has(cli, "save-controls") || cli_has(cli, "store");
    struct ensemble ensemble = {0};
    struct performance played = {0};
    bool ok = (!renders || render_check_options(cli, error)) && picture_check(cli, error) &&
              ensemble_load(&ensemble, cli, error) &&
              (is_table(operand) ? read_table(cli, operand, &played, error)
                                 : listen_to(cli, operand, &played, error));
    ensemble.timbre.fluctuates = false; /* the curves hold the player's own */
    if (ok)
        list_onsets(cli, &played.controls);
    ok = ok && (!renders || render_controls(cli, &ensemble, bs_controls_source(&played.controls),
                                            played.seconds, played.rate_hz, error));
    ok = ok && (!cli_has(cli, "plot") || draw(cli, &played.controls, error));
    bs_controls_clear(&played.controls);
    ensemble_clear(&ensemble);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    return sink_run(cli, SINK_RECORDING, work, error);
}

const struct cli_verb this_verb = {
    .name = "follow",
    .operands = "RECORDING|CONTROLS.csv",
    .summary = "Replays a recording's pitch, loudness and tonguing on a voice.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {render_options, ensemble_options, options, source_options},
    .run = run,
};
