/* Fitting an impulse response to the sound that goes through it. Errors do not name the file. */
#ifndef BS_CLIENTS_ADAPT_H
#define BS_CLIENTS_ADAPT_H

#include "formats/sound.h"

/* Keeps that channel alone, counted from 1; 0 keeps all. */
bool adapt_channel(struct bs_sound *response, size_t number, struct bs_error *error);

/* Keeps gain and delay, and adds `ringing` taps at each end. Refuses to make over `most_taps`. */
bool adapt_rate(struct bs_sound *response, int rate_hz, size_t most_taps, size_t *ringing,
                struct bs_error *error);

#endif
