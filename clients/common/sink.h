/* --store: keeps the sound that a verb wrote to -o in the daemon too, with its provenance. */
#ifndef BS_CLIENTS_SINK_H
#define BS_CLIENTS_SINK_H

#include "clients/common/cli.h"

#define SINK_STORE_OPTION                                                                          \
    .name = "store", .type = CLI_FLAG,                                                             \
    .help = "also keep the result in the daemon, with its provenance"

enum sink_kind {
    SINK_IRS, /* one for each channel */
    SINK_RECORDING,
};

/* Runs `work`, which writes the output, and then stores that if asked to. The result gets
 * `stored`, an array of the new signals' names. */
bool sink_run(struct cli *cli, enum sink_kind kind,
              bool (*work)(struct cli *cli, struct bs_error *error), struct bs_error *error);

#endif
