/* The instrument played as MIDI arrives, with no look ahead. The last key held sounds, slurred if
 * another was held. Only `new` and `free` allocate; nothing locks or waits. */
#ifndef BS_SYNTH_SOLOIST_H
#define BS_SYNTH_SOLOIST_H

#include "synth/performer.h"
#include "synth/timbre.h"

struct bs_soloist;

struct bs_soloist *bs_soloist_new(const struct bs_timbre *timbre, const struct bs_manner *manner,
                                  int rate_hz);
void bs_soloist_free(struct bs_soloist *soloist);

/* Takes effect at the next frame; the event's time is not used. */
void bs_soloist_heed(struct bs_soloist *soloist, const struct bs_midi_event *event);
void bs_soloist_render(struct bs_soloist *soloist, float *samples, size_t frames);

#endif
