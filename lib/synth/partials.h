/* The harmonics of a held note. It is first resampled to a steady pitch, so that vibrato and drift
 * smear none of them. */
#ifndef BS_SYNTH_PARTIALS_H
#define BS_SYNTH_PARTIALS_H

#include "synth/held_notes.h"
#include "synth/life.h"

enum {
    BS_MOST_PARTIALS = 256,
};

#define BS_NOT_HARMONIC "is not a single harmonic tone; it may be a chord, or mostly noise"

/* Sums over moments of the note; start with zeros. */
struct bs_partial_sums {
    double powers[BS_MOST_PARTIALS];
    double noise[BS_MOST_PARTIALS]; /* the same halfway down to the harmonic below */
    double whole_power;
    size_t moments;
};

struct bs_note_spectrum {
    double amplitudes[BS_MOST_PARTIALS]; /* peaks, without the noise; from the fundamental up */
    double noise[BS_MOST_PARTIALS];      /* the amplitude that noise alone would read */
    double rms;                          /* of those harmonics together */
    double harmonic_share;               /* their part of all the power */
};

struct bs_partials;

struct bs_partials *bs_partials_new(const struct bs_mono *sound, const struct bs_contour *contour,
                                    const struct bs_held *note);
void bs_partials_free(struct bs_partials *partials);

/* How many harmonics lie in the recording's band, below 20 kHz. */
size_t bs_partials_count(const struct bs_partials *partials);

/* `point` is one of the contour's, from the note's `first` up to its `end`. */
void bs_partials_add(struct bs_partials *partials, size_t point, struct bs_partial_sums *sums);
/* The power there of the noise in each band, judged by what lies between the harmonics. */
void bs_partials_noise(struct bs_partials *partials, size_t point, double powers[BS_BREATH_BANDS]);
/* The phases of cosines there, with time counted from a crest of the fundamental. */
void bs_partials_phases(struct bs_partials *partials, size_t point, double *phases_rad);

void bs_partial_sums_join(struct bs_partial_sums *sums, const struct bs_partial_sums *more);
/* The mean of at least one moment. */
void bs_partials_mean(const struct bs_partial_sums *sums, struct bs_note_spectrum *spectrum);
/* False for a chord, or for what is mostly noise. */
bool bs_partials_are_one_note(const struct bs_note_spectrum *spectrum);

#endif
