/* Fitting an impulse response to the sound that goes through it. Errors do not name the file. */
#ifndef BS_CLIENTS_ADAPT_H
#define BS_CLIENTS_ADAPT_H

#include "clients/common/cli.h"
#include "formats/sound/sound.h"

/* Keeps that channel alone, counted from 1; 0 keeps all. */
bool adapt_channel(struct bs_sound *response, size_t number, struct bs_error *error);

#define ADAPT_MIXED_OPTION                                                                         \
    "allow-mixed", CLI_FLAG, NULL, "allow modelled and measured responses to be used together",    \
        .required = false

/* A loudspeaker cancels only between two measured responses. Given the names of a modelled one and
 * of a measured one, each NULL if there is none, refuses both together unless --allow-mixed. */
bool adapt_check_one_kind(struct cli *cli, const char *modelled, const char *measured,
                          struct bs_error *error);

#endif
