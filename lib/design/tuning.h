/* How each note of each fingering stands to the scale, and what the slides can do about it. */
#ifndef BS_DESIGN_TUNING_H
#define BS_DESIGN_TUNING_H

#include "base/warnings.h"
#include "bore/model.h"
#include "lips/lips.h"

enum {
    BS_TUNING_MOST_RESONANCE = 24
};

/* The input impedance of each fingering of one instrument, measured or modelled. */
struct bs_fingered_impedances {
    char (*names)[BS_LABEL_SIZE];
    struct bs_impedance *impedances;
    size_t count;
    struct bs_air air;
    /* Its family and transposition always count. With a bore, its chart has these fingerings. */
    struct bs_network network;
};

/* Takes over the impedance. */
void bs_fingered_add(struct bs_fingered_impedances *set, const char *name,
                     struct bs_impedance impedance);
/* Models each fingering of the set's network, on a band that reaches the notes, and their harmonics
 * if they are to be `played`. A network with no chart is given one fingering, "0". */
void bs_fingered_model(struct bs_fingered_impedances *set, const struct bs_model *model,
                       bool played);
/* If the fingerings are a trombone's positions, named 1 to 7, the index of 1; or else the count. */
size_t bs_fingered_first_position(const struct bs_fingered_impedances *set);
/* Harmless on a zeroed one. */
void bs_fingered_clear(struct bs_fingered_impedances *set);

struct bs_tuned_note {
    size_t fingering;    /* its place in the set */
    int resonance;       /* from 1; for brass, the number of the partial */
    double frequency_hz; /* NaN if no lips play it */
    int key;             /* the MIDI number of the note that it is meant to sound */
    char name[16];       /* of that note */
    double cents;        /* above that note */
    double tuned_cents;  /* the same, once the slides are set as advised */
    bool astray;         /* it is so far from that note that `key` is the one that it sounds */
    bool usual;          /* a player takes the note in this way */
};

struct bs_slide_advice {
    char slide[BS_LABEL_SIZE]; /* "main", or the label of a valve or a position */
    double pull_mm;            /* negative to push it in */
    const char *fingering;     /* unless NULL, it is moved this much more for that one alone */
};

/* The lips of one partial, which follow it from fingering to fingering. */
struct bs_partial_lips {
    struct bs_musician musician;
    double resonance_hz; /* that they were found for; 0 if they have not been */
};

struct bs_tuning_grid {
    enum bs_family family;
    struct bs_tuned_note *notes; /* by fingering, and then by resonance */
    size_t note_count;
    struct bs_slide_advice *advice;
    size_t advice_count;
    /* Of the usual notes: their mean, their RMS about it, and their RMS once the slides are set. */
    double mean_cents, spread_cents, tuned_rms_cents;
    struct bs_partial_lips lips[BS_TUNING_MOST_RESONANCE + 1];
};

struct bs_tuning_request {
    double a4_hz;
    bool written;          /* name the notes as they are written, and not as they sound */
    int highest_resonance; /* 0 for the instrument's usual range */
    const struct bs_musician *musician; /* unless NULL, the pitches are those that such lips play */
    /* Unless NULL, the same instrument before a change. Its notes, range and lips are kept. */
    const struct bs_tuning_grid *before;
    const struct bs_fingered_impedances *before_set;
};

/* Fails if no fingering has a note. The advice points into the set. Clear the grid either way. */
bool bs_tuning_grid_find(const struct bs_fingered_impedances *set,
                         const struct bs_tuning_request *request, struct bs_tuning_grid *grid,
                         struct bs_warnings *warnings, struct bs_error *error);
void bs_tuning_grid_clear(struct bs_tuning_grid *grid);
/* Whether it is the second partial of a brass instrument. So low a pitch follows the resonances of
 * its harmonics more than its own, so it counts neither for the advice nor for the sums. */
bool bs_tuning_is_low(const struct bs_tuning_grid *grid, const struct bs_tuned_note *note);
/* NULL if it has no such note. */
const struct bs_tuned_note *bs_tuning_grid_note(const struct bs_tuning_grid *grid,
                                                const struct bs_fingered_impedances *set,
                                                const char *fingering, int resonance);

#endif
