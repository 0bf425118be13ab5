/* A made-up hall, for those who have measured none. */
#include "convolve/hall.h"
#include "clients/common/sink.h"
#include "formats/sound/sound.h"
#include "proto/json.h"

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.wav", "the hall's impulse response", .required = true},
    {"decay-s", CLI_NUMBER, "T", "the reverberation time (1.8)", .least = 0.1, .most = 15},
    {"volume-m3", CLI_NUMBER, "V", "the hall's volume (15000)", .least = 20, .most = 1e6},
    {"distance-m", CLI_NUMBER, "D", "the distance from the player to the listener (10)", .least = 1,
     .most = 100},
    {"channels", CLI_INTEGER, "N", "the number of channels (2)", .least = 1, .most = 8},
    {"rate-hz", CLI_INTEGER, "R", "the sample rate (48000)", .least = 8000, .most = 384000},
    {"seed", CLI_INTEGER, "N", "another number gives another hall (1)", .most = 4294967295.0},
    {0},
};

static bool run(struct cli *cli, struct bs_error *error)
{
    if (!sink_choose_output(cli, error))
        return false;
    struct bs_hall hall = {cli_number(cli, "decay-s", 1.8), cli_number(cli, "volume-m3", 15000),
                           cli_number(cli, "distance-m", 10)};
    struct bs_random random = {(uint64_t)cli_number(cli, "seed", 1)};
    int rate_hz = (int)cli_number(cli, "rate-hz", 48000);
    struct bs_sound sound = bs_sound_make(bs_hall_frames(&hall, rate_hz),
                                          (size_t)cli_number(cli, "channels", 2), rate_hz);
    for (size_t channel = 0; channel < sound.channels; channel++)
        bs_hall_render(&hall, rate_hz, &random, bs_sound_channel(&sound, channel));
    const char *path = cli_text(cli, "output", "");
    bool ok = bs_sound_write(path, &sound, error);
    if (ok) {
        json_object_update_new(cli->result,
                               json_pack("{so sI si}", "output", bs_json_string(path), "frames",
                                         (json_int_t)sound.frames, "rate_hz", rate_hz));
        cli_say(cli, "%s: an artificial hall of %g m3 that rings for %g s, heard at %g m", path,
                hall.volume_m3, hall.decay_s, hall.distance_m);
    }
    bs_sound_clear(&sound);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "hall",
    .summary = "Writes the impulse response of an artificial hall.",
    .options = {options},
    .run = run,
};
