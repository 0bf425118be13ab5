#ifndef BS_PLAY_SCORE_H
#define BS_PLAY_SCORE_H

#include "clients/play/ensemble.h"
#include "synth/performer.h"

#define PLAY_RATE_HZ 48000

/* Performs the part of a MIDI file that --track and --channel choose. */
bool score_play(struct cli *cli, const char *path, const struct ensemble *ensemble,
                const struct bs_manner *manner, struct bs_error *error);

#endif
