#include "clients/common/source.h"
#include "clients/hear/revoice_job.h"

static const struct cli_option options[] = {
    {"to", CLI_TEXT, "SIGNAL", "the other instrument's response, or a table of them",
     .required = true},
    {"hall", CLI_TEXT, "SIGNAL", "play in the room that has this impulse response",
     .required = false},
    {"hall-channel", CLI_INTEGER, "N", "use only this channel of the hall, counted from 1",
     .least = 1, .most = 1024},
    {0},
};

const struct cli_verb this_verb = {
    .name = "revoice",
    .operands = "RECORDING",
    .summary = "Makes a recording sound as if it were played on another instrument.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, revoice_options, revoice_steepening_options, inversion_options,
                source_options},
    .run = revoice_run,
};
