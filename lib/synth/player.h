/* The instrument model: control curves in, sound out, in memory that does not grow. */
#ifndef BS_SYNTH_PLAYER_H
#define BS_SYNTH_PLAYER_H

#include "synth/controls.h"
#include "synth/timbre.h"

#define BS_PLAYER_TABLE_S 0.05

struct bs_player;

/* The timbre and the source must outlive it. The source is read a little ahead of the sound. */
struct bs_player *bs_player_new(const struct bs_timbre *timbre, struct bs_control_source source,
                                int rate_hz);
void bs_player_free(struct bs_player *player);

/* The next frames; silence before the first point and after the last. */
void bs_player_render(struct bs_player *player, float *samples, size_t frames);

#endif
