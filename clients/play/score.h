#ifndef BS_PLAY_SCORE_H
#define BS_PLAY_SCORE_H

#include "clients/play/ensemble.h"
#include "synth/performer.h"

/* Performs the part of a MIDI file that --track and --midi-channel choose. */
bool score_play(struct cli *cli, const char *path, const struct ensemble *ensemble,
                const struct bs_manner *manner, struct bs_error *error);

#endif
