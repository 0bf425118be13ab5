/* The JACK client: its ports, and the callback that runs the convolver. */
#ifndef BS_LIVE_PLAYER_H
#define BS_LIVE_PLAYER_H

#include "dsp/switcher.h"

struct player;

struct player_figures {
    uint64_t callbacks, frames, xruns, switches, bad_samples;
    size_t period_frames;
    double busy_s, worst_callback_s; /* by the wall's clock */
    float peak;
};

/* `server` may be NULL. */
struct player *player_open(const char *name, const char *server, struct bs_error *error);
int player_rate_hz(const struct player *player);

/* Sets the period in `setup`. */
bool player_start(struct player *player, struct bs_switcher_setup *setup, struct bs_error *error);
/* Channels count from 0. */
bool player_connect_input(struct player *player, size_t channel, const char *port,
                          struct bs_error *error);
bool player_connect_output(struct player *player, size_t channel, const char *port,
                           struct bs_error *error);

/* Instruments count from 0. MIDI chooses them too. */
void player_choose(struct player *player, size_t instrument);
size_t player_chosen(const struct player *player);
size_t player_sounding(const struct player *player);
double player_played_s(const struct player *player);

/* Call it now and then. Fails once JACK has gone, stopped or changed its rate. */
bool player_check(struct player *player, struct bs_error *error);

struct player_figures player_close(struct player *player);

#endif
