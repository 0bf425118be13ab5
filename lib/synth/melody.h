/* The one line that a wind player makes of MIDI notes. A note takes over from the one before, and
 * is slurred if that is still held. Of notes that start together, the highest is played. */
#ifndef BS_SYNTH_MELODY_H
#define BS_SYNTH_MELODY_H

#include "synth/midi.h"

#include <stddef.h>

#define BS_CHORD_S 0.03 /* what "together" means */

struct bs_melody_note {
    double start_s, end_s;
    int key, velocity;
    bool slurred; /* from the note before, which ends as this one starts */
};

struct bs_melody {
    struct bs_midi_source source;
    struct bs_midi_event ahead;
    bool has_ahead, sounding;
    double time_s;
    unsigned held[BS_MIDI_KEYS];
    uint8_t chord[BS_MIDI_KEYS]; /* the velocities of what started with the present note */
    struct bs_melody_note note;
    int cut_key; /* of the note that it took over from, while that is held; else -1 */

    /* So far: */
    size_t notes_left_out, notes_cut_short;
    double first_chord_s;
    bool unended; /* the events ran out in a note */
};

void bs_melody_start(struct bs_melody *melody, struct bs_midi_source source);
/* False at the end. */
bool bs_melody_next(struct bs_melody *melody, struct bs_melody_note *note);

#endif
