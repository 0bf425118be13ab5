#include "base/memory.h"
#include "clients/common/sink.h"
#include "clients/common/source.h"
#include "clients/synthesise/play_live.h"
#include "clients/synthesise/play_score.h"
#include "clients/synthesise/render.h"
#include "formats/music/controls_file.h"

#include <string.h>
#include <strings.h>
#include <sys/stat.h>

static const struct cli_option options[] = {
    {"track", CLI_TEXT, "N|NAME",
     .help = "the score's track, counted from 1 (the first with notes)"},
    {"midi-channel", CLI_INTEGER, "N", "the MIDI channel (the first with notes; live, all)",
     .least = 1, .most = 16},
    {"transpose", CLI_INTEGER, "SEMITONES", "add to each note: -2 for a B flat part (0)",
     .least = -48, .most = 48},
    {"a4-hz", CLI_NUMBER, "F", "the pitch of A4 (440)", .least = 300, .most = 600},
    {"speed", CLI_NUMBER, "X", "multiply the score's tempo (1)", .least = 0.1, .most = 10},
    {"steady", CLI_FLAG, .help = "hold level and pitch: no phrasing and no fluctuation"},
    {"breath-controller", CLI_INTEGER, "N", "the controller for breath, or 0 for none (2)",
     .least = 0, .most = 95},
    {"live", CLI_FLAG, .help = "play JACK MIDI as it comes, in place of a file"},
    {"midi", CLI_LIST, "PORT", .help = "live: connect this JACK port to the MIDI input"},
    {"playback", CLI_LIST, "PORT", .help = "live: connect the sound to this JACK port"},
    {"seconds", CLI_NUMBER, "S", "live: stop after this long", .least = 0.01, .most = 1e9},
    {"name", CLI_TEXT, "NAME", .help = "live: the JACK client's name (play)"},
    {"jack-server", CLI_TEXT, "NAME", .help = "live: the JACK server (JACK_DEFAULT_SERVER)"},
    {0},
};

enum input {
    SCORE = 1,
    CURVES = 2,
    LIVE = 4,
};

/* The options that only some inputs heed. */
static const struct {
    const char *name;
    int inputs;
} scopes[] = {
    {"track", SCORE},
    {"speed", SCORE},
    {"midi-channel", SCORE | LIVE},
    {"transpose", SCORE | LIVE},
    {"a4-hz", SCORE | LIVE},
    {"breath-controller", SCORE | LIVE},
    {"output", SCORE | CURVES},
    {"save-controls", SCORE | CURVES},
    {"rate-hz", SCORE | CURVES},
    {"store", SCORE | CURVES},
    {"midi", LIVE},
    {"playback", LIVE},
    {"seconds", LIVE},
    {"name", LIVE},
    {"jack-server", LIVE},
};

/* By its content, or else by its name, so that a damaged score is refused as a score. */
static bool is_score(const char *path)
{
    static const char *const endings[] = {".mid", ".midi", ".smf", ".kar", ".rmi"};
    const char *ending = strrchr(path, '.');
    for (size_t i = 0; ending && i < BS_COUNT(endings); i++)
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    char start[5] = {0};
    bool whole = file && fread(start, 1, 4, file) == 4;
    if (file)
        fclose(file);
    return whole && (strcmp(start, "MThd") == 0 || strcmp(start, "RIFF") == 0);
}

static bool check_options(const struct cli *cli, enum input input, struct bs_error *error)
{
    if (cli_has(cli, "live") == (cli->operand_count == 1))
        return bs_fail(error, BS_USAGE,
                       "give one of a score, a table of control curves, and --live");
    for (size_t i = 0; i < BS_COUNT(scopes); i++)
        if (cli_has(cli, scopes[i].name) && !(scopes[i].inputs & (int)input))
            return bs_fail(error, BS_USAGE, "--%s cannot be used with %s", scopes[i].name,
                           input == LIVE    ? "--live"
                           : input == SCORE ? "a score"
                                            : "control curves");
    return input == LIVE || render_check_options(cli, error);
}

static bool play_curves(struct cli *cli, const char *path, const struct ensemble *ensemble,
                        struct bs_error *error)
{
    struct bs_controls controls;
    bool ok = bs_controls_read(path, &controls, error) &&
              render_controls(cli, ensemble, bs_controls_source(&controls),
                              controls.points[controls.count - 1].time_s, PLAY_RATE_HZ, error);
    bs_controls_clear(&controls);
    return ok;
}

static bool work(struct cli *cli, struct bs_error *error)
{
    const char *path = cli->operand_count ? cli->operands[0] : NULL;
    enum input input = !path ? LIVE : is_score(path) ? SCORE : CURVES;
    if (!check_options(cli, input, error))
        return false;
    if (path)
        source_note_file(cli, path);
    struct ensemble ensemble;
    struct bs_manner manner = {
        .voice = &ensemble.voices[0],
        .transpose_semitones = (int)cli_number(cli, "transpose", 0),
        .reference_hz = cli_number(cli, "a4-hz", 440),
        .breath_controller = (int)cli_number(cli, "breath-controller", BS_MIDI_BREATH),
        .steady = cli_has(cli, "steady"),
    };
    bool ok = ensemble_load(&ensemble, cli, error);
    ensemble.timbre.fluctuates = ensemble.timbre.fluctuates && !manner.steady;
    manner.drifts = !ensemble.timbre.fluctuates;
    ok = ok && (input == LIVE    ? play_live(cli, &ensemble, &manner, error)
                : input == SCORE ? play_score(cli, path, &ensemble, &manner, error)
                                 : play_curves(cli, path, &ensemble, error));
    ensemble_clear(&ensemble);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    return sink_run(cli, SINK_RECORDING, work, error);
}

const struct cli_verb this_verb = {
    .name = "play",
    .operands = "SCORE.mid|CONTROLS.csv|--live",
    .summary = "Performs a MIDI file, a table of control curves or live MIDI on a voice.",
    .least_operands = 0,
    .most_operands = 1,
    .options = {render_options, ensemble_options, options, source_options},
    .run = run,
};
