/* The pitches of a goal's notes, for any section in one place of a bore. What lies beyond that
 * place is solved once. */
#ifndef BS_CLIENTS_DESIGN_TRIAL_H
#define BS_CLIENTS_DESIGN_TRIAL_H

#include "clients/design/player.h"

struct trial;

/* Keeps the goal, whose bore it is, and the players. Without them, pitches are resonances. */
struct trial *trial_new(const struct goal *goal, struct player *players, struct bs_stretch old,
                        struct bs_error *error);
void trial_free(struct trial *trial);

/* Fails if a note is lost. */
bool trial_pitches(struct trial *trial, const struct bs_bore *section, double *pitches_hz,
                   struct bs_error *error);
/* Whether a played note lasts in the time domain, on the last section tried. */
bool trial_is_stable(const struct trial *trial, size_t note);

#endif
