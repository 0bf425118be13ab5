/* Spectra that a voice was not given, from the trend of those that it was.
 *
 * Each recorded note has quirks of its own: how hard it was blown, and what the room did to each
 * harmonic. Interpolation carries two notes' quirks across a gap, where the trend of all the notes
 * may be the better guess. Whether it is, the voice itself tells, by leaving out each in turn. */
#ifndef BS_SYNTH_TREND_H
#define BS_SYNTH_TREND_H

#include "synth/voice.h"

/* Adds one or two pitches, with no attack, to each gap of a major third or more. Gives the trend's
 * share in them, up to 1; with 0, the neighbours do as well and nothing is added. */
double bs_trend_fill(struct bs_voice *voice);

/* A decrescendo's first and last moments are lost to its attack and release. So where levels lie
 * close up to a pitch's edge, this adds one a little beyond, on the same slope. */
void bs_trend_extend(struct bs_voice *voice);

#endif
