/* The notes of one voice in equal temperament, found in a stream. */
#ifndef BS_DSP_NOTES_H
#define BS_DSP_NOTES_H

#include <stdbool.h>
#include <stddef.h>

struct bs_note {
    double start_s, end_s;
    int semitones; /* above the reference */
    double cents;  /* how sharp of that it is on average */
};

/* From a name such as Bb3 or F#4 to semitones above A4. */
bool bs_note_parse(const char *name, int *semitones);

struct bs_note_finder;

/* Looks from `least_semitones` to `most_semitones`, which must be under a quarter of the rate. */
struct bs_note_finder *bs_note_finder_new(int rate_hz, double reference_hz, int least_semitones,
                                          int most_semitones);
void bs_note_finder_free(struct bs_note_finder *finder);

/* Takes every `stride`-th of the samples, `count` in all. */
void bs_note_finder_feed(struct bs_note_finder *finder, const float *samples, size_t count,
                         size_t stride);

/* Those so far, in order; valid until the next feed. */
const struct bs_note *bs_note_finder_notes(const struct bs_note_finder *finder, size_t *count);

#endif
