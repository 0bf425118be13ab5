/* The peaks of an impedance's magnitude, and how they stand to the scale and to one another. */
#ifndef BS_BORE_RESONANCE_H
#define BS_BORE_RESONANCE_H

#include "bore/impedance.h"

#define BS_USUAL_A4_HZ 440.0

struct bs_resonance {
    double frequency_hz, magnitude; /* between the samples */
    double q;              /* over the half-power width, extrapolated for a low peak; or NaN */
    double prominence_db;  /* over the higher of the valleys to each side */
    char note[16];         /* the nearest in equal temperament, such as "Bb3" */
    double cents;          /* above that note */
    int harmonic;          /* the nearest of the fundamental's; 0 if there is none */
    double harmonic_cents; /* above that harmonic, or NaN */
};

/* The series is fitted to the second to eighth peaks: a brass instrument's first is far off. */
struct bs_resonances {
    struct bs_resonance *peaks; /* by rising frequency */
    size_t count;
    double fundamental_hz;      /* NaN with under three peaks */
    bool odd_only;              /* 1, 3, 5 and so on, as in a cylinder */
    double inharmonicity_cents; /* the RMS of those peaks' harmonic_cents, or NaN */
    double clear_from_hz;       /* below this, noise or the end of the band may hide a peak */
    bool mostly_hidden;         /* most of the curve's high maxima cannot be told from noise */
};

#define BS_MOSTLY_HIDDEN                                                                           \
    "most high peaks of the curve are too narrow to tell from noise, and are left out, so "        \
    "resonances may be missing; measure in finer steps, or with less noise"

/* A peak must stand out by 1 dB to each side, by more than the curve's own noise, and by a quarter
 * as much as one of its neighbours. It must not be much sharper than the walls allow. */
struct bs_resonances bs_resonances_find(const struct bs_impedance *impedance, double a4_hz);
/* The same for the minima of the magnitude, where a flute plays. */
struct bs_resonances bs_minima_find(const struct bs_impedance *impedance, double a4_hz);
/* Harmless on a zeroed one. */
void bs_resonances_clear(struct bs_resonances *resonances);

/* Sets the note and the cents from the frequency. */
void bs_resonance_name(struct bs_resonance *peak, double a4_hz);

double bs_cents(double frequency_hz, double reference_hz);

#endif
