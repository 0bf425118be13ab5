/* How two impedances differ, as the RMS change of a reflection coefficient. Another gain, and air
 * that is a little warmer or damper, do not count. */
#ifndef BS_ANALYSIS_DIFFERENCE_H
#define BS_ANALYSIS_DIFFERENCE_H

#include "bore/cone.h"
#include "bore/impedance.h"
#include "numeric/fitting.h"

#define BS_DIFFERENCE_HIGH_HZ 2500.0
enum {
    BS_DIFFERENCE_MOST_BINS = 250,
    BS_COMMON_TERMS = 3, /* the gain's two parts, and the speed of sound */
};

struct bs_difference_bin {
    struct bs_tone tone;
    double complex weight; /* turns a difference of impedance into one of reflection */
    double complex difference;
    double complex common[BS_COMMON_TERMS];
    struct bs_wave waves[2]; /* with the flow toward the mouthpiece */
};

struct bs_difference {
    struct bs_difference_bin bins[BS_DIFFERENCE_MOST_BINS];
    size_t count;       /* 0 if the two share too few frequencies */
    double ratio;       /* the second's frequencies were divided by this, to undo its air */
    double speed_ratio; /* the same, with what the common terms take up */
    /* Sums of squares over the bins: what the common terms leave, the part of it that is noise, and
     * the least beyond that which is surely a difference between the instruments. */
    double squares, noise, least_clear;
    double least_flaw; /* the least that a flaw must explain, since noise or the air may explain
                          less */
};

/* From 80 Hz up to `top_hz`. A `ratio` of NaN is found from the impedances. free() it. */
struct bs_difference *bs_difference_new(const struct bs_air *air, const struct bs_impedance *first,
                                        const struct bs_impedance *second, double top_hz,
                                        double ratio);
/* The ratio that the common unknowns of a fit suggest, within what air can do. */
double bs_difference_better_ratio(const struct bs_difference *difference, const double *unknowns);

/* Adds a bin's equations. The problem's unknowns after the common ones have the terms `more`. */
void bs_difference_add_bin(struct bs_least_squares *problem, const struct bs_difference_bin *bin,
                           const double complex *more);

/* The same in RMS values, once a cause has been fitted. All are NaN if there are no bins. */
struct bs_account {
    double whole, unexplained, noise;
    bool differs; /* `whole` is clearly more than noise */
    bool open;    /* so is `unexplained`, and it is no small part of the whole */
    double low_hz, high_hz;
    double air_cents; /* the shift of all the second's frequencies that is put down to its air */
};

struct bs_account bs_difference_account(const struct bs_difference *difference, double left);

#endif
