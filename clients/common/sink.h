/* Where a verb's sound goes: to -o, and with --store to the daemon too, with its provenance. */
#ifndef BS_CLIENTS_SINK_H
#define BS_CLIENTS_SINK_H

#include "clients/common/cli.h"

#define SINK_STORE_OPTION                                                                          \
    .name = "store", .type = CLI_FLAG,                                                             \
    .help = "also store the result in the daemon, with how it was made"

enum sink_kind {
    SINK_IRS, /* one for each channel */
    SINK_RECORDING,
};

/* Makes `-o -` standard output, and keeps all text out of the sound there. */
bool sink_choose_output(struct cli *cli, struct bs_error *error);

/* Chooses the output, runs `work`, which writes it, and stores it if asked to. The result gets
 * `stored`, an array of the new signals' names. */
bool sink_run(struct cli *cli, enum sink_kind kind,
              bool (*work)(struct cli *cli, struct bs_error *error), struct bs_error *error);

#endif
