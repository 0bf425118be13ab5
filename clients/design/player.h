/* A musician who plays one note with the same lips on every bore that is tried. */
#ifndef BS_CLIENTS_DESIGN_PLAYER_H
#define BS_CLIENTS_DESIGN_PLAYER_H

#include "acoustics/blowing.h"
#include "clients/design/goal.h"

struct player {
    struct bs_musician musician;
    bool frequency_given, mass_given;
    int regime;
    size_t harmonics;
    struct bs_solution first; /* on the first bore; an f0 of 0 until then */
};

extern const struct cli_option player_options[];

/* One for each note with --played, and otherwise NULL; free() them. */
bool players_read(const struct cli *cli, const struct goal *goal, struct player **players,
                  struct bs_error *error);

/* Finds the lips and the note on the first bore, and follows that note onto later ones. */
bool player_pitch(struct player *player, struct bs_resonator *resonator, double *pitch_hz,
                  struct bs_error *error);

/* Whether the note lasts in the time domain. */
bool player_is_stable(const struct player *player, struct bs_resonator *resonator);

#endif
