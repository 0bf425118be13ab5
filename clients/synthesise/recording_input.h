/* How `voice`, `follow` and `partials` take in a recording. */
#ifndef BS_CLIENTS_SYNTHESISE_RECORDING_INPUT_H
#define BS_CLIENTS_SYNTHESISE_RECORDING_INPUT_H

#include "clients/common/cli.h"
#include "formats/sound/sound.h"
#include "synth/pitch_contour.h"

/* Rows of a verb's table. */
#define RECORDING_INPUT_OPTIONS                                                                    \
    {"channel",  CLI_INTEGER, "N", "use this channel alone, counted from 1",                       \
     .least = 1, .most = 1024},                                                                    \
        {"low-hz",                                                                                 \
         CLI_NUMBER,                                                                               \
         "F",                                                                                      \
         "the lowest pitch to look for (27)",                                                      \
         .least = BS_CONTOUR_LEAST_HZ,                                                             \
         .most = BS_CONTOUR_MOST_HZ},                                                              \
    {                                                                                              \
        "high-hz", CLI_NUMBER, "F", "the highest pitch to look for (4500)",                        \
            .least = BS_CONTOUR_LEAST_HZ, .most = BS_CONTOUR_MOST_HZ                               \
    }

/* From those options, and --gap-db if the verb has it. Progress is shown on a terminal. */
bool recording_input_settings(const struct cli *cli, struct bs_contour_settings *settings,
                              struct bs_error *error);

/* Makes the sound one channel, in place, and points `mono` at it. Warns of clipping, by `name`; an
 * error does not have the name. */
bool recording_input_mix(const struct cli *cli, const char *name, struct bs_sound *sound,
                         struct bs_mono *mono, struct bs_error *error);

/* Loads a SIGNAL and mixes it. Clear the sound even if this fails. */
bool recording_input_load(const struct cli *cli, const char *operand, struct bs_sound *sound,
                          struct bs_mono *mono, struct bs_error *error);

#endif
