/* borescan rig: a simulated loudspeaker, instrument, microphones and stage. */
#include "base/number.h"
#include "bore/air.h"
#include "clients/common/cli.h"
#include "clients/common/input.h"
#include "clients/rig/control.h"
#include "clients/rig/flaws.h"
#include "clients/rig/mount.h"
#include "clients/rig/rig.h"
#include "formats/sound/sound.h"
#include "proto/json.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct cli_option options[] = {
    {.name = "name",
     .type = CLI_TEXT,
     .placeholder = "NAME",
     .help = "the JACK client's name (rig)"},
    {.name = "jack-server",
     .type = CLI_TEXT,
     .placeholder = "NAME",
     .help = "the JACK server to join"},
    {.name = "freewheel",
     .type = CLI_FLAG,
     .help = "let JACK freewheel once the loudspeaker is connected"},
    {.name = "instrument",
     .type = CLI_TEXT,
     .placeholder = "NAME",
     .help = "trumpet, flute or wire (trumpet)"},
    {"bore", CLI_TEXT, "FILE", "a bore of your own, in place of the instrument's",
     .required = false},
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    {"leak-mm", CLI_LIST, "X,RADIUS", "a round hole in the wall at a position; may be repeated",
     .required = false},
    {"dent-mm", CLI_LIST, "X,DEPTH,WIDTH", "narrow the radius around a position; may be repeated",
     .required = false},
    {"with-head", CLI_FLAG, NULL, "add an impedance head, with the ports head1 to head3",
     .required = false},
    {"head-radius-mm", CLI_NUMBER, "R", "the radius of that head and its tubes (8)", .least = 1,
     .most = 30},
    {"probe-diameter-mm", CLI_NUMBER, "D", "the diameter of the probe's rod (0)", .most = 100},
    INPUT_WAVES_OPTION,
    {.name = "celsius",
     .type = CLI_NUMBER,
     .placeholder = "T",
     .help = "the air's temperature (20)",
     .least = BS_AIR_LEAST_CELSIUS,
     .most = BS_AIR_MOST_CELSIUS},
    {.name = "position-mm",
     .type = CLI_NUMBER,
     .placeholder = "X",
     .help = "where the probe starts (0)"},
    {.name = "player",
     .type = CLI_TEXT,
     .placeholder = "FILE",
     .help = "the sound that the command 'play' puts into the mouthpiece"},
    {.name = "stage",
     .type = CLI_TEXT,
     .placeholder = "PATH",
     .help = "simulate a GRBL stage, with its serial port at this path"},
    {.name = "no-homing", .type = CLI_FLAG, .help = "a stage with no home switch and no limits"},
    {.name = "grbl-wpos",
     .type = CLI_FLAG,
     .help = "a stage that reports work positions, with an offset"},
    {.name = "grbl-inches", .type = CLI_FLAG, .help = "a stage that reports in inches"},
    {.name = "grbl-no-greeting",
     .type = CLI_FLAG,
     .help = "a stage that does not reset when its port is opened"},
    {.name = "control",
     .type = CLI_TEXT,
     .placeholder = "PATH",
     .help = "the socket for faults and moves by hand"},
    {.name = "send",
     .type = CLI_TEXT,
     .placeholder = "WORDS",
     .help = "send a command to the rig at --control (BORESCAN_RIG), and exit"},
    {.name = "fault",
     .type = CLI_LIST,
     .placeholder = "WORDS",
     .help = "a command to carry out at the start; may be repeated"},
    {0},
};

/* The options of holes and fingerings apply to a built-in instrument too. */
static bool load_bore(const struct cli *cli, struct specimen *specimen, struct bs_error *error)
{
    const char *path = cli_text(cli, "bore", specimen->name), *name = specimen->name;
    struct bs_file_hints hints = {.holes_path = cli_text(cli, "holes", NULL),
                                  .chart_path = cli_text(cli, "chart", NULL)};
    struct bs_instrument file = {0};
    bool ok =
        cli_has(cli, "bore")
            ? input_read(cli, path, &file, error)
            : bs_instrument_of_network(bs_network_copy(&specimen->network), &hints, &file, error) &&
                  input_settle(cli, &file.network, error) && input_finger(cli, path, &file, error);
    bs_warnings_log(&file.warnings);
    if (file.network.family == BS_FLUTE && !cli_has(cli, "instrument") &&
        strcmp(path, "flute") != 0)
        specimen->source_pa_s_m3 = SPECIMEN_FLUTE_SOURCE_PA_S_M3;
    ok = ok && mount_file(specimen, path, &file, error);
    specimen->name = cli_has(cli, "bore") ? specimen->name : name;
    bs_instrument_clear(&file);
    return ok;
}

static bool add_each(const struct cli *cli, const char *option,
                     bool (*add)(struct specimen *, const char *, struct bs_error *),
                     struct specimen *specimen, struct bs_error *error)
{
    const json_t *list = json_object_get(cli->values, option);
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (!add(specimen, json_string_value(json_array_get(list, i)), error)) {
            bs_error_prefix(error, "--%s", option);
            return false;
        }
    }
    return true;
}

static bool read_specimen(const struct cli *cli, struct specimen *specimen, struct bs_error *error)
{
    static const char *const of_bores[] = {"bore",  "dent-mm",   "leak-mm",           "holes",
                                           "chart", "fingers",   "probe-diameter-mm", "room-s",
                                           "waves", "with-head", "head-radius-mm",    NULL};
    static const char *const of_files[] = {"unit", "diameter", "origin", NULL};
    bool ok =
        specimen_named(cli_text(cli, "instrument", "trumpet"), specimen, error) &&
        (specimen->bore.count || input_refuse(cli, of_bores, "a wire", error)) &&
        (cli_has(cli, "bore") || input_refuse(cli, of_files, "a built-in instrument", error)) &&
        (!specimen->bore.count || load_bore(cli, specimen, error));
    struct bs_model model = {0};
    ok = ok && input_model(cli, &model, error);
    specimen->curved = model.curved;
    specimen->spherical = model.spherical;
    specimen->celsius = cli_number(cli, "celsius", 20);
    if (cli_has(cli, "with-head") || cli_has(cli, "head-radius-mm"))
        specimen->head.radius_m = cli_number(cli, "head-radius-mm", 8) / 1000;
    specimen->room_s = flaws_room_s(cli);
    return ok && add_each(cli, "dent-mm", specimen_dent, specimen, error) &&
           add_each(cli, "leak-mm", specimen_leak, specimen, error) &&
           specimen_set_rod(specimen, cli_number(cli, "probe-diameter-mm", 0), error);
}

static struct rig_settings read_settings(const struct cli *cli, const struct specimen *specimen)
{
    return (struct rig_settings){
        .name = cli_text(cli, "name", "rig"),
        .jack_server = cli_text(cli, "jack-server", NULL),
        .stage_path = cli_text(cli, "stage", NULL),
        .control_path = cli_text(cli, "control", NULL),
        .specimen = specimen,
        .position_mm = cli_number(cli, "position-mm", 0),
        .freewheel = cli_has(cli, "freewheel"),
        .resets_on_open = !cli_has(cli, "grbl-no-greeting"),
        .stage_scale = cli_number(cli, "stage-scale", 1),
        .grbl = {.homing = !cli_has(cli, "no-homing"),
                 .work_position = cli_has(cli, "grbl-wpos"),
                 .inches = cli_has(cli, "grbl-inches")},
    };
}

static bool send_command(struct cli *cli, struct bs_error *error)
{
    const char *words = cli_text(cli, "send", "");
    struct command command;
    const char *path = cli_text(cli, "control", getenv("BORESCAN_RIG"));
    if (!path)
        return bs_fail(error, BS_USAGE, "--send needs --control PATH, or BORESCAN_RIG");
    if (!command_parse(words, &command, error))
        return false;
    char *reply = control_send(path, words, error);
    if (!reply)
        return false;
    double position_mm = 0;
    if (strncmp(reply, "ok ", 3) == 0 && bs_parse_number(reply + 3, &position_mm))
        json_object_set_new(cli->result, "position_mm", bs_json_rounded(position_mm, 3));
    json_object_set_new(cli->result, "reply", bs_json_string(reply));
    cli_say(cli, "%s", reply);
    free(reply);
    return true;
}

static bool apply_faults(const struct cli *cli, struct rig *rig, struct bs_error *error)
{
    const json_t *faults = json_object_get(cli->values, "fault");
    for (size_t i = 0; i < json_array_size(faults); i++) {
        struct command command;
        if (!command_parse(json_string_value(json_array_get(faults, i)), &command, error) ||
            !rig_apply(rig, command, error)) {
            bs_error_prefix(error, "--fault");
            return false;
        }
    }
    return true;
}

static bool run_with(struct cli *cli, const struct specimen *specimen, struct bs_error *error)
{
    struct rig_settings settings = read_settings(cli, specimen);
    struct bs_sound performance = {0};
    if (!flaws_read(cli, &settings.chain, error))
        return false;
    if (cli_has(cli, "player") && !bs_sound_read(cli_text(cli, "player", ""), &performance, error))
        return false;
    settings.performance_rate_hz = performance.rate_hz;
    settings.chain.performance = performance.samples;
    settings.chain.performance_frames = performance.frames;
    struct rig *rig = rig_new(&settings, error);
    bool ok = rig && apply_faults(cli, rig, error) && rig_start(rig, error);
    if (ok) {
        cli_say(cli, "ready");
        fflush(stdout);
        ok = rig_run(rig, error);
        json_object_set_new(cli->result, "position_mm", bs_json_rounded(rig_position_mm(rig), 3));
    }
    rig_free(rig);
    bs_sound_clear(&performance);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    signal(SIGPIPE, SIG_IGN);
    if (cli_has(cli, "send"))
        return send_command(cli, error);
    struct specimen specimen = {0};
    bool ok = read_specimen(cli, &specimen, error) && run_with(cli, &specimen, error);
    specimen_clear(&specimen);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "rig",
    .summary = "Runs a simulated loudspeaker, instrument, microphones and stage.",
    .options = {options, flaw_options},
    .run = run,
};
