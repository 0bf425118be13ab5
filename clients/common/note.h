/* The sound of a note, with the options that `blow` and `partials` share. */
#ifndef BS_CLIENTS_COMMON_NOTE_H
#define BS_CLIENTS_COMMON_NOTE_H

#include "clients/common/cli.h"
#include "formats/sound/sound.h"
#include "synth/additive.h"

#define NOTE_MOST_S 600.0

/* clang-format off */
#define NOTE_OPTIONS                                                                               \
    {"seconds", CLI_NUMBER, "S", "the length of a note (0.75)", .least = 0.01, .most = NOTE_MOST_S},          \
    {"ramp-ms", CLI_NUMBER, "T", "the fade at each end of a note (50)", .most = 10000},                       \
    {"pitch-hz", CLI_NUMBER, "F", "move the sound to this pitch, such as 480", .least = 10,        \
     .most = 3999},                                                                                \
    {"rate-hz", CLI_INTEGER, "R", "the sample rate (48000)", .least = 8000, .most = 192000},      \
    {"level-db", CLI_NUMBER, "DB", "bring each note's peak to this level", .least = -100, .most = 0},    \
    {"rms-db", CLI_NUMBER, "DB", "or bring each note's RMS to this level", .least = -100, .most = 0}
/* clang-format on */
#define NOTE_FULL_SCALE_OPTION(usual)                                                              \
    "full-scale-pa", CLI_NUMBER, "P", "or write this pressure as 1.0 (" usual ")", .least = 1e-3,  \
                                                                                   .most = 1e9

/* Call before any work. It turns `-o F.csv` into --table. */
bool note_check_options(struct cli *cli, struct bs_error *error);

int note_rate_hz(const struct cli *cli);
double note_seconds(const struct cli *cli);
double note_ramp_s(const struct cli *cli);

/* In pascals, with the length, the ramps and any pitch of the options. */
struct bs_sound note_render(const struct cli *cli, struct bs_additive_note note);
/* From pascals to full scale, which is `usual_pa` unless an option sets it. */
void note_set_level(const struct cli *cli, double usual_pa, const struct bs_sound *sound);
/* To -o, and into the result. Releases the sound. */
bool note_write(struct cli *cli, struct bs_sound *sound, struct bs_error *error);

#endif
