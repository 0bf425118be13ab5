#include "clients/rig/flaws.h"

#include "base/memory.h"
#include "base/number.h"

#include <string.h>

const struct cli_option flaw_options[] = {
    {"typical-flaws", CLI_FLAG,
     .help = "add the harmless flaws of a good lab; other options override them"},
    {"latency-samples", CLI_INTEGER, "N", "the converters' latency (128)",
     .least = CHAIN_LEAST_LATENCY, .most = CHAIN_MOST_LATENCY},
    {"bits", CLI_INTEGER, "N", "the converters' resolution, such as 16 or 24 (floating point)",
     .least = 8, .most = 24},
    {"h2-percent", CLI_NUMBER, "P", "second harmonic of a sine at -12 dBFS (0.1)", .most = 30},
    {"h3-percent", CLI_NUMBER, "P", "third harmonic of that sine (0.05)", .most = 30},
    {"saturation-db", CLI_NUMBER, "DB", "the inputs saturate softly at this level (off)",
     .least = -100, .most = 100},
    {"crosstalk-db", CLI_NUMBER, "DB", "leak from loudspeaker to microphones (-100)",
     .least = BS_FLOOR_DB},
    {"rising-crosstalk-db", CLI_NUMBER, "DB", "a leak that rises 6 dB an octave, at 1 kHz (off)",
     .least = BS_FLOOR_DB},
    {"noise-db", CLI_NUMBER, "DB", "RMS of the white noise, in dBFS (-110)", .least = BS_FLOOR_DB},
    {"hum-db", CLI_NUMBER, "DB", "RMS of the mains hum, in dBFS (off)", .least = BS_FLOOR_DB},
    {"rumble-db", CLI_NUMBER, "DB", "RMS of the rumble, in dBFS (off)", .least = BS_FLOOR_DB},
    {"seed", CLI_INTEGER, "N", "the seed of the noise (1)", .most = 4294967295.0},
    {"room-s", CLI_NUMBER, "S", "the room's reverberation time (0: free air)", .most = 2},
    {"own-clock", CLI_LIST, "MICROPHONE", .help = "put probe, bell or far on another clock"},
    {"drift-ppm", CLI_NUMBER, "PPM", "how much faster that clock runs (50)",
     .least = -COMMAND_MOST_PPM, .most = COMMAND_MOST_PPM},
    {"wander-ppm", CLI_NUMBER, "PPM", "how much that clock's rate varies in a minute (0.5)",
     .most = 100},
    {"stage-scale", CLI_NUMBER, "X",
     "how far the stage really moves for each mm that it counts (1)", .least = 0.2, .most = 5},
    {"no-distortion", CLI_FLAG, .help = "switch the distortion and saturation off"},
    {"no-crosstalk", CLI_FLAG, .help = "switch the crosstalk off"},
    {"no-noise", CLI_FLAG, .help = "switch the noise, hum and rumble off"},
    {0},
};

/* An option's value; without it, that of --typical-flaws or else the usual one. */
static double number_of(const struct cli *cli, const char *name, double usual, double typical)
{
    return cli_number(cli, name, cli_has(cli, "typical-flaws") ? typical : usual);
}

static bool read_own_clock(const struct cli *cli, struct input_flaws *flaws, struct bs_error *error)
{
    static const char *const names[] = {
        [CHAIN_PROBE] = "probe", [CHAIN_BELL] = "bell", [CHAIN_FAR] = "far"};
    const json_t *list = json_object_get(cli->values, "own-clock");
    if (!list && (cli_has(cli, "drift-ppm") || cli_has(cli, "wander-ppm")))
        return bs_fail(error, BS_USAGE, "--drift-ppm and --wander-ppm need --own-clock");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name = json_string_value(json_array_get(list, i));
        size_t output = 0;
        while (output < BS_COUNT(names) && strcmp(name, names[output]) != 0)
            output++;
        if (output == BS_COUNT(names))
            return bs_fail(error, BS_USAGE, "--own-clock: '%s' is not probe, bell or far", name);
        flaws->own_clock[output] = true;
    }
    flaws->drift_ppm = cli_number(cli, "drift-ppm", 50);
    flaws->wander_ppm = cli_number(cli, "wander-ppm", 0.5);
    return true;
}

bool flaws_read(const struct cli *cli, struct chain_settings *chain, struct bs_error *error)
{
    const double off = BS_FLOOR_DB;
    *chain = (struct chain_settings){
        .latency_frames = (size_t)cli_number(cli, "latency-samples", 128),
        .inputs = {.bits = (int)number_of(cli, "bits", 0, 24),
                   .seed = (uint64_t)cli_number(cli, "seed", 1)},
    };
    struct input_flaws *inputs = &chain->inputs;
    if (!cli_has(cli, "no-distortion")) {
        chain->h2_percent = cli_number(cli, "h2-percent", 0.1);
        chain->h3_percent = cli_number(cli, "h3-percent", 0.05);
        inputs->saturation = command_amplitude(number_of(cli, "saturation-db", off, 24));
    }
    if (!cli_has(cli, "no-crosstalk")) {
        inputs->crosstalk = command_amplitude(cli_number(cli, "crosstalk-db", -100));
        inputs->rising_crosstalk =
            command_amplitude(number_of(cli, "rising-crosstalk-db", off, -110));
    }
    if (!cli_has(cli, "no-noise")) {
        inputs->noise = command_amplitude(cli_number(cli, "noise-db", -110));
        inputs->hum = command_amplitude(number_of(cli, "hum-db", off, -90));
        inputs->rumble = command_amplitude(number_of(cli, "rumble-db", off, -80));
    }
    return read_own_clock(cli, inputs, error);
}

double flaws_room_s(const struct cli *cli)
{
    return number_of(cli, "room-s", 0, 0.2);
}
