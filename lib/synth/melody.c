#include "synth/melody.h"

#include <math.h>
#include <string.h>

static const double unended_s = 0.5; /* the least that a note with no end is given */

void bs_melody_start(struct bs_melody *melody, struct bs_midi_source source)
{
    *melody = (struct bs_melody){.source = source, .cut_key = -1, .first_chord_s = INFINITY};
    melody->has_ahead = source.next(source.state, &melody->ahead);
}

/* All events of one moment, since files put a note's end before or after the next one's start.
 * `struck` gets the velocity of each key that starts and stays. */
static void read_moment(struct bs_melody *melody, uint8_t *struck)
{
    const struct bs_midi_event *event = &melody->ahead;
    melody->time_s = event->time_s;
    while (melody->has_ahead && event->time_s == melody->time_s) {
        int key = event->data[0];
        if (bs_midi_starts_note(event)) {
            melody->held[key]++;
            struck[key] = event->data[1];
        } else if (bs_midi_ends_note(event) && melody->held[key] && --melody->held[key] == 0) {
            struck[key] = 0;
        } else if (bs_midi_ends_all_notes(event)) {
            for (size_t i = 0; i < BS_MIDI_KEYS; i++)
                melody->held[i] = struck[i] > 0;
        }
        melody->has_ahead = melody->source.next(melody->source.state, &melody->ahead);
    }
}

/* The highest that is still held, or -1. */
static int find_top(const struct bs_melody *melody, const uint8_t *velocities)
{
    int key = BS_MIDI_KEYS - 1;
    while (key >= 0 && !(velocities[key] && melody->held[key]))
        key--;
    return key;
}

static void join_chord(struct bs_melody *melody, const uint8_t *struck)
{
    for (size_t key = 0; key < BS_MIDI_KEYS; key++)
        if (struck[key])
            melody->chord[key] = struck[key];
    melody->note.key = find_top(melody, melody->chord);
    melody->note.velocity = melody->chord[melody->note.key];
}

static void end_note(struct bs_melody *melody, struct bs_melody_note *note)
{
    *note = melody->note;
    note->end_s = melody->time_s;
    size_t others = 0;
    for (int key = 0; key < BS_MIDI_KEYS; key++)
        others += melody->chord[key] && key != note->key;
    bool cut = melody->cut_key >= 0 && !melody->held[note->key];
    melody->notes_left_out += others;
    melody->notes_cut_short += cut;
    if (others || cut)
        melody->first_chord_s = fmin(melody->first_chord_s, note->start_s);
    memset(melody->chord, 0, sizeof melody->chord);
    melody->sounding = false;
}

/* A grace note that overlaps its main note looks like a chord, until it ends so soon. */
static bool hand_over_from_grace(struct bs_melody *melody, uint8_t *struck)
{
    int heir = find_top(melody, melody->chord);
    if (heir < 0 || melody->time_s - melody->note.start_s > 2 * BS_CHORD_S)
        return false;
    struck[heir] = melody->chord[heir];
    melody->chord[heir] = 0;
    return true;
}

bool bs_melody_next(struct bs_melody *melody, struct bs_melody_note *note)
{
    while (melody->has_ahead) {
        uint8_t struck[BS_MIDI_KEYS] = {0};
        read_moment(melody, struck);
        if (melody->cut_key >= 0 && (!melody->held[melody->cut_key] || struck[melody->cut_key]))
            melody->cut_key = -1;
        int key = melody->note.key;
        bool holds = melody->sounding && melody->held[key], starts = find_top(melody, struck) >= 0;
        if (holds && !starts)
            continue;
        if (holds && !struck[key] && melody->time_s - melody->note.start_s < BS_CHORD_S) {
            join_chord(melody, struck);
            continue;
        }
        bool ends = melody->sounding, slurred = holds && !struck[key];
        if (ends && !starts)
            starts = slurred = hand_over_from_grace(melody, struck);
        if (ends)
            end_note(melody, note);
        if (starts) {
            melody->note = (struct bs_melody_note){.start_s = melody->time_s, .slurred = slurred};
            join_chord(melody, struck);
            melody->cut_key = slurred ? key : -1;
            melody->sounding = true;
        }
        if (ends)
            return true;
    }
    if (!melody->sounding)
        return false;
    melody->unended = true;
    melody->time_s = fmax(melody->time_s, melody->note.start_s + unended_s);
    end_note(melody, note);
    return true;
}
