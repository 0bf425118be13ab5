/* The sound that `partials` makes of a note's harmonics. Its options are those of `blow`. */
#ifndef BS_VOICE_RESYNTHESIS_H
#define BS_VOICE_RESYNTHESIS_H

#include "clients/common/cli.h"
#include "synth/additive.h"

extern const struct cli_option resynthesis_options[];

/* Call before any work. It turns `-o F.csv` into --table. */
bool resynthesis_check(struct cli *cli, struct bs_error *error);
/* Nothing without -o. The note's length and ramps come from the options. */
bool resynthesis_write(struct cli *cli, struct bs_additive_note note, struct bs_error *error);

#endif
